/** `json` and `jsonb`. All run in JavaScript locally, as DuckDB's own would reprint numbers and spacing. */
import { NirvError, present, SqlState } from '../errors.js';
import { isNumber, type SqlType } from '../types/sql-type.js';
import { formatTimestamp } from '../values/datetime-text.js';
import {
  asText,
  atPath,
  concatenate,
  contains,
  hasKey,
  item,
  jsonError,
  member,
  pretty,
  withoutKeys,
  withoutNulls,
  withPath,
} from '../values/json-edit.js';
import { formatJsonb, parseJson, type JsonEntry, type JsonNode } from '../values/json.js';
import { formatValue } from '../values/text.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';
import { elementOf } from './arrays.js';
import { lenient, macro, scalar, setFunction, type CallTypes, type Definition } from './definition.js';

export function toJson(value: Value, type: SqlType, zone: TimeZone): string {
  if (value === null || typeof value === 'boolean') return String(value);
  if (type.kind === 'array')
    return `[${(value as readonly Value[]).map((each) => toJson(each, type.element, zone)).join(',')}]`;
  if (type.kind.startsWith('timestamp'))
    return `"${formatTimestamp(value as bigint, type.kind === 'timestamptz' ? zone : undefined, 'json')}"`;
  const text = formatValue(value, type, zone);
  return type.kind.startsWith('json') || (isNumber(type) && /\d$/.test(text)) ? text : JSON.stringify(text);
}

function toKey(value: Value, type: SqlType, { zone, result }: CallTypes): string {
  if (value === null && result.kind === 'jsonb') jsonError('key must not be null');
  if (value === null)
    throw new NirvError(SqlState.nullValueNotAllowed, 'null value not allowed for object key');
  if (type.kind === 'array' || type.kind.startsWith('json'))
    jsonError('key value must be scalar, not array, composite, or json');
  const text = toJson(value, type, zone);
  return text.startsWith('"') ? text : `"${text}"`;
}

/** The members of an object, from arguments that alternate between keys and values. */
function members(values: readonly Value[], types: CallTypes, colon: string): string[] {
  const { args, zone } = types;
  if (values.length % 2 !== 0) jsonError('argument list must have even number of elements');
  return values.flatMap((key, index) =>
    index % 2 === 0
      ? [
          toKey(key, present(args[index]), types) +
            colon +
            toJson(values[index + 1] ?? null, present(args[index + 1]), zone),
        ]
      : [],
  );
}

function itemsOf(text: string, verb: string): readonly JsonNode[] {
  const node = parseJson(text);
  return node.kind === 'array'
    ? node.items
    : jsonError(`cannot ${verb} ${node.kind === 'object' ? 'an object' : 'a scalar'}`);
}

function entriesOf(text: string): readonly JsonEntry[] {
  const node = parseJson(text);
  return node.kind === 'object'
    ? node.entries
    : jsonError(`cannot take the members of ${node.kind === 'array' ? 'an array' : 'a scalar'}`);
}

const PRINTS = { zoned: 'to print' } as const;

function common(kind: 'json' | 'jsonb'): Definition[] {
  const finish = (text: string): string => (kind === 'jsonb' ? formatJsonb(parseJson(text)) : text);
  // A jsonb scalar is stored as an array of one.
  const itemAt = (text: string, index: number): JsonNode | undefined => {
    const node = parseJson(text);
    const wrapped = kind === 'jsonb' && node.kind !== 'array' && node.kind !== 'object';
    return wrapped ? [node].at(index) : item(node, index);
  };
  return [
    scalar('->', [kind, 'text'], kind, (text, key) => member(parseJson(text), key)?.text ?? null),
    scalar('->', [kind, 'int4'], kind, (text, index) => itemAt(text, index)?.text ?? null),
    scalar('->>', [kind, 'text'], 'text', (text, key) => asText(member(parseJson(text), key))),
    scalar('->>', [kind, 'int4'], 'text', (text, index) => asText(itemAt(text, index))),
    scalar('#>', [kind, 'text[]'], kind, (text, path) => atPath(parseJson(text), path)?.text ?? null),
    scalar('#>>', [kind, 'text[]'], 'text', (text, path) => asText(atPath(parseJson(text), path))),
    scalar(
      `${kind}_extract_path`,
      [kind, '...text'],
      kind,
      (text, path) => atPath(parseJson(text), path)?.text ?? null,
    ),
    scalar(`${kind}_extract_path_text`, [kind, '...text'], 'text', (text, path) =>
      asText(atPath(parseJson(text), path)),
    ),
    scalar(`${kind}_typeof`, [kind], 'text', (text) => parseJson(text).kind),
    scalar(`${kind}_array_length`, [kind], 'int4', (text) => itemsOf(text, 'get array length of').length),
    scalar(`${kind}_strip_nulls`, [kind], kind, (text) => finish(withoutNulls(parseJson(text)))),
    scalar(
      `to_${kind}`,
      ['any'],
      kind,
      (value, { args, zone }) => finish(toJson(value, present(args[0]), zone)),
      PRINTS,
    ),
    lenient(
      `${kind}_build_array`,
      ['...any'],
      kind,
      (values, { args, zone }) =>
        finish(`[${values.map((each, index) => toJson(each, present(args[index]), zone)).join(', ')}]`),
      PRINTS,
    ),
    lenient(
      `${kind}_build_object`,
      ['...any'],
      kind,
      (values, types) => finish(`{${members(values, types, ' : ').join(', ')}}`),
      PRINTS,
    ),

    scalar('nirv_items', [kind], `${kind}[]`, (text) =>
      itemsOf(text, 'extract elements from').map((each) => each.text),
    ),
    scalar('nirv_item_texts', [kind], 'text[]', (text) => itemsOf(text, 'extract elements from').map(asText)),
    scalar('nirv_keys', [kind], 'text[]', (text) => entriesOf(text).map(([key]) => key)),
    scalar('nirv_values', [kind], `${kind}[]`, (text) => entriesOf(text).map(([, value]) => value.text)),
    scalar('nirv_value_texts', [kind], 'text[]', (text) => entriesOf(text).map(([, value]) => asText(value))),
    setFunction(`${kind}_array_elements`, [kind], { value: 'nirv_items($1)' }),
    setFunction(`${kind}_array_elements_text`, [kind], { value: 'nirv_item_texts($1)' }),
    setFunction(`${kind}_object_keys`, [kind], { '': 'nirv_keys($1)' }),
    setFunction(`${kind}_each`, [kind], { key: 'nirv_keys($1)', value: 'nirv_values($1)' }),
    setFunction(`${kind}_each_text`, [kind], { key: 'nirv_keys($1)', value: 'nirv_value_texts($1)' }),

    macro(`${kind}_agg`, ['nonarray'], `nirv_json_list(array_agg($1), ', ')::${kind}`, {
      aggregates: 'plain',
    }),
    macro(`${kind}_agg`, ['array'], `nirv_json_list(array_agg(to_json($1)), E', \\n ')::${kind}`, {
      aggregates: 'never distinct',
    }),
    macro(
      `${kind}_object_agg`,
      ['nonarray', 'any'],
      `('{ ' || string_agg(nirv_${kind}_member($1, $2), ', ') || ' }')::${kind}`,
      { aggregates: 'never distinct' },
    ),
    lenient(
      `nirv_${kind}_member`,
      ['any', 'any'],
      'text',
      (key, value, types) => members([key, value], { ...types, result: { kind } }, ' : ').join(''),
      PRINTS,
    ),
    // The binder turns a row into JSON before these see it.
    macro(`nirv_${kind}_agg_rows`, [kind], `nirv_json_list(array_agg($1), E', \\n ')::${kind}`, {
      aggregates: 'plain',
    }),
  ];
}

function isEmpty(text: string): boolean {
  return text === '[]' || text === '{}';
}

function changeable(text: string, verb: string): JsonNode {
  const node = parseJson(text);
  return node.kind === 'object' || node.kind === 'array' ? node : jsonError(`cannot ${verb} scalar`);
}

function withoutItem(text: string, index: number): string {
  const node = changeable(text, 'delete from');
  return node.kind === 'object'
    ? jsonError('cannot delete from object using integer index')
    : withPath(node, [String(index)], undefined, false);
}

export const JSON_FUNCTIONS: readonly Definition[] = [
  ...common('json'),
  ...common('jsonb'),
  macro('array_to_json', ['array'], 'to_json($1)'),
  scalar(
    'nirv_json_list',
    ['array', 'text'],
    'json',
    (values, separator, types) =>
      `[${values.map((each, index) => (index === 0 ? '' : each === null ? ', ' : separator) + toJson(each, elementOf(types.args[0]), types.zone)).join('')}]`,
    PRINTS,
  ),
  lenient(
    'nirv_json_row',
    ['...any'],
    'json',
    (values, types) => `{${members(values, types, ':').join(',')}}`,
    PRINTS,
  ),

  scalar('@>', ['jsonb', 'jsonb'], 'bool', (whole, part) => contains(parseJson(whole), parseJson(part))),
  macro('<@', ['jsonb', 'jsonb'], '$2 @> $1'),
  scalar('?', ['jsonb', 'text'], 'bool', (text, key) => hasKey(parseJson(text), key)),
  scalar('?|', ['jsonb', 'text[]'], 'bool', (text, keys) =>
    keys.some((key) => key !== null && hasKey(parseJson(text), key)),
  ),
  scalar('?&', ['jsonb', 'text[]'], 'bool', (text, keys) =>
    keys.every((key) => key === null || hasKey(parseJson(text), key)),
  ),
  scalar('||', ['jsonb', 'jsonb'], 'jsonb', (a, b) => concatenate(parseJson(a), parseJson(b))),
  scalar('-', ['jsonb', 'text'], 'jsonb', (text, key) => withoutKeys(parseJson(text), [key])),
  scalar('-', ['jsonb', 'text[]'], 'jsonb', (text, keys) => withoutKeys(parseJson(text), keys)),
  scalar('-', ['jsonb', 'int4'], 'jsonb', (text, index) => withoutItem(text, index)),
  scalar('#-', ['jsonb', 'text[]'], 'jsonb', (text, path) =>
    isEmpty(text) ? text : withPath(changeable(text, 'delete path in'), path, undefined, false),
  ),
  scalar('jsonb_set', ['jsonb', 'text[]', 'jsonb', 'bool'], 'jsonb', (text, path, value, create) =>
    isEmpty(text) && !create ? text : withPath(changeable(text, 'set path in'), path, value, create),
  ),
  macro('jsonb_set', ['jsonb', 'text[]', 'jsonb'], 'jsonb_set($1, $2, $3, true)'),
  scalar('jsonb_pretty', ['jsonb'], 'text', (text) => pretty(parseJson(text))),
];
