/** The `pagination` line that would read on from a first page. A response does not name its parameters, so they are guessed. */
import { nameOf, type EnvelopeField } from './envelope.js';
import { fieldsOf } from './json-path.js';
import { isLink, type PageSigns } from './page-signs.js';
import { HEADER_PATH, nextLink, type Received } from './paging.js';
import type { TableDefinition } from './table-definition.js';

type Keys = Readonly<Record<string, string | number | undefined>>;

/** The parameters that are not just their field's name without "next". */
const PARAMETERS: Readonly<Record<string, string>> = {
  lastevaluatedkey: 'ExclusiveStartKey',
  endcursor: 'after',
  aftercursor: 'cursor',
  nextpagestart: 'start',
  nextpagecursor: 'cursor',
  nextforwardtoken: 'nextToken',
  nextbatch: 'since',
  nextrecordname: 'StartRecordName',
  continuationnextpartitionkey: 'NextPartitionKey',
};

export function paginationLine(signs: PageSigns, received: Received, definition: TableDefinition): string {
  const keys = styleOf(signs, received, definition);
  const { flag } = signs;
  const { method, body, params_in } = definition;
  const isInBody = keys.param !== undefined && method === 'POST' && params_in === undefined;
  // GraphQL takes its cursor as a variable of the query.
  const variable = typeof body?.query === 'string' ? /\bafter:\s*\$(\w+)/.exec(body.query)?.[1] : undefined;
  const all: Keys = {
    ...keys,
    ...(flag && { [flag.whenMore ? 'has_more_path' : 'is_last_path']: flag.path }),
    ...(isInBody && { params_in: 'body' }),
    ...(variable && keys.style === 'cursor' && { param: `variables.${variable}`, params_in: 'body' }),
  };
  const written = Object.entries(all).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key} = ${JSON.stringify(value)}`],
  );
  return `pagination = { ${written.join(', ')} }`;
}

function styleOf(
  signs: PageSigns,
  { response, root, rows }: Received,
  { response_path }: TableDefinition,
): Keys {
  const { weak, total = weak.total, pageCount, offset, pageNumber, lastPage } = signs;
  const next =
    signs.next ??
    signs.bookmark ??
    ((total ?? pageCount ?? lastPage ?? signs.filledSize ?? signs.likelyTotal) ? undefined : weak.next);
  if (nextLink(response) !== undefined) return { style: 'link' };
  if (next && isLink(next)) return { style: 'link', next_path: next.path };
  if (next) return { style: 'cursor', param: parameterFor(next, signs, rows.length), next_path: next.path };
  if (lastPage) return { ...lastPage };
  // Stripe's lists, and those modelled on them, go on from the id of their last row.
  if (fieldsOf(root).get('object')?.text === '"list"' && !offset && !pageNumber) {
    const param = fieldsOf(root).has('last_id') ? 'after' : 'starting_after';
    return { style: 'cursor', param, next_path: `${response_path ?? ''}.-1.id` };
  }

  const isRange = total?.path === `${HEADER_PATH}content-range` || response.status === 206;
  const total_path = total?.path;
  if (!pageNumber && !pageCount && (offset ?? isRange))
    return {
      style: 'offset',
      param: offset?.key ?? 'offset',
      start: offset?.text === '1' ? 1 : undefined,
      total_path,
    };
  const isParameter = pageNumber?.name.startsWith('page') && pageNumber.group.kind !== 'headers';
  return {
    style: 'page',
    param: isParameter ? pageNumber?.key : 'page',
    start: pageNumber?.text === '0' ? 0 : undefined,
    total_path,
    pages_path: pageNumber?.text === '0' && /last/i.test(pageCount?.path ?? '') ? undefined : pageCount?.path,
  };
}

function parameterFor(
  { key, name, text, group }: EnvelopeField,
  { offset, pageNumber }: PageSigns,
  rows: number,
): string {
  if (Object.hasOwn(PARAMETERS, name)) return PARAMETERS[name] ?? key;
  const rest = key.replace(/[_-]?next[_-]?/i, '').replace(/^_/, '');
  if (rest === '' && !/^\d+$/.test(text)) return 'cursor';
  if (rest === '') return offset?.key ?? (pageNumber || Number(text) !== rows ? 'page' : 'offset');
  if (nameOf(rest) === 'token') return key;
  // A header's name has lost its capitals: x-ms-continuationtoken is sent back as continuationToken.
  if (group.kind === 'headers') return nameOf(rest).replace(/token$/, 'Token');
  return /^[A-Z]/.test(key) ? rest : rest.replace(/^./, (first) => first.toLowerCase());
}
