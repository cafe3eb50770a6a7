/**
 * How each entry of the function table is called. A recipe has `args` (`{ type, values }`), `calls` that write
 * SQL over them, and a `shape`: scalar, set, aggregate, window or rollup.
 */
import { isInternal, isOperator } from '../../../src/sql/functions/definition.js';
import { DEFINITIONS } from '../../../src/sql/functions/table.js';
import { meaningsOf, subjectOf } from './meanings.js';
import { ADDENDS, TWINS, VALUES } from './values.js';

const ELEMENTS = ['int4', 'text', 'numeric', 'date'];
const SCALARS = ['int4', 'text', 'numeric', 'float8', 'bool', 'char(5)', 'timestamptz', 'interval', 'jsonb'];
const NUMERICS = [['numeric'], ['numeric(12,3)', 'numeric(5,1)'], ['numeric(30,10)', 'numeric(12,3)']];

/** The public entry that reaches an internal one. */
const REACHED_THROUGH = [
  [/^nirv_series/, 'generate_series'],
  [/^nirv_regexp_matches/, 'regexp_matches'],
  [/^nirv_items\((\w+)\)/, '$1_array_elements($1)'],
  [/^nirv_item_texts\((\w+)\)/, '$1_array_elements_text($1)'],
  [/^nirv_keys\((\w+)\)/, '$1_object_keys($1)'],
  [/^nirv_values\((\w+)\)/, '$1_each($1)'],
  [/^nirv_value_texts\((\w+)\)/, '$1_each_text($1)'],
  [/^nirv_json_list.*/, 'json_agg(nonarray)'],
  [/^nirv_(jsonb?)_member.*/, '$1_object_agg(nonarray, any)'],
  [/^nirv_spread.*/, 'stddev_pop(numeric)'],
  [/^nirv_disc\(array, (.*)\)/, 'percentile_disc($1, element)'],
  [/^nirv_cont\(array, (.*)\)/, 'percentile_cont($1, float8)'],
  [/^nirv_mode.*/, 'mode(element)'],
];

/** Entries with a syntax of their own, and those whose result can be compared only in part. */
const SYNTAX = {
  nirv_subscript: ([array, index]) => `(${array})[${index}]`,
  nirv_slice: ([array, from, to]) => `(${array})[${from}:${to}]`,
  nirv_among: ([value, array]) => `${value} = any (${array})`,
  nirv_json_row: (args) => `to_json(row(${args}))`,
  greatest: (args) => `greatest(${args})`,
  least: (args) => `least(${args})`,
  random: () => 'floor(random())',
  gen_random_uuid: () => 'substr(gen_random_uuid()::text, 15, 1)',
  clock_timestamp: () => `date_trunc('millennium', clock_timestamp())`,
};

export function argument(type, values) {
  if (!VALUES[type]) throw new Error(`values.ts has no values of type ${type}`);
  return { type, values: values ?? [...VALUES[type], ...(TWINS[type] ?? [])] };
}

/** The lists of concrete types to try for declared parameters. */
function typeLists({ name, parameters, kind, aggregates }) {
  const repeats = name.endsWith('build_object') ? ['text', 'any'] : undefined;
  const declared = parameters.flatMap((each) =>
    each.startsWith('...') ? (repeats ?? [each.slice(3), each.slice(3)]) : each,
  );
  const has = (...kinds) => declared.some((each) => kinds.includes(each));
  const fill = (types) =>
    declared.map((each, at) => types(at)[each] ?? (each === 'bpchar' ? 'char(5)' : each));
  if (has('element', 'array'))
    return ELEMENTS.map((type) => fill(() => ({ element: type, array: `${type}[]`, nonarray: type })));
  if (has('any', 'nonarray')) {
    const isAggregate = kind === 'aggregate' || aggregates !== undefined;
    const types = isAggregate ? ELEMENTS : has('nonarray') ? SCALARS : [...SCALARS, 'text[]'];
    return types.map((type) => fill(() => ({ any: type, nonarray: type })));
  }
  if (has('numeric')) return NUMERICS.map((types) => fill((at) => ({ numeric: types[at % types.length] })));
  // MariaDB sorts and joins only text of bounded length.
  const bounded = /^(min|max|\|\|)$/.test(name) && declared.every((each) => each === 'text');
  return [fill(() => ({})), ...(bounded ? [fill(() => ({ text: 'varchar(5)' }))] : [])];
}

function scalarCalls({ name, parameters }, types) {
  if (name === 'nirv_round_seconds')
    return [0, 2, 5].map(
      (decimals) =>
        ([value]) =>
          `${value}::${types[0]}(${decimals})`,
    );
  if (SYNTAX[name]) return [SYNTAX[name]];
  // It reads today's date, which may change between two queries.
  if (name === 'age' && parameters.length === 1)
    return [([value]) => `age(${value}) = age(current_date::${types[0]}, ${value})`];
  if (!isOperator(name)) return [(args) => `"${name}"(${args.join(', ')})`];
  return [(args) => (args.length === 1 ? `${name} ${args[0]}` : args.join(` ${name} `))];
}

function aggregateForms({ name, aggregates, ordered, windowOnly }) {
  const one = (shape, ...calls) => ({ shape, calls });
  if (name === 'grouping')
    return [
      one(
        'rollup',
        () => 'grouping(n)',
        () => 'grouping(id, n)',
      ),
    ];
  if (aggregates === 'within group') {
    const call = (direction) => (args) =>
      `${name}(${args.slice(0, -1)}) within group (order by ${args.at(-1)}${direction})`;
    return [{ ...one('aggregate', call(''), call(' desc')), needsConstants: name !== 'mode' }];
  }
  if (windowOnly) {
    const order = /rank|cume_dist/.test(name) ? 'n / 2' : 'n';
    const call = (direction) => (args) =>
      `${name}(${args}) over (partition by id order by ${order}${direction})`;
    return [{ ...one('window', call(''), call(' desc')), needsConstants: name === 'ntile' }];
  }
  const rows = /^nirv_(\w+)_rows$/.exec(name);
  if (rows) return [one('aggregate', (args) => `${rows[1]}(row(n, ${args}) order by n)`)];
  const isOrdered = ordered || name.endsWith('_agg');
  const plain = (args) => `${name}(${args.join(', ') || '*'}${isOrdered ? ' order by n' : ''})`;
  const distinct = (args) => `${name}(distinct ${args}${isOrdered ? ` order by ${args}` : ''})`;
  const moving = (args) =>
    `${name}(${args.join(', ') || '*'}) over (partition by id order by n rows 1 preceding)`;
  return [
    one('aggregate', plain, (args) => `${plain(args)} filter (where n > 0)`),
    ...(aggregates === 'never distinct' ? [] : [{ ...one('aggregate', distinct), needsArguments: true }]),
    ...(name === 'any_value' ? [] : [one('window', moving)]),
  ];
}

function publicEntry({ signature }) {
  const route = REACHED_THROUGH.find(([pattern]) => pattern.test(signature));
  return route && DEFINITIONS.find((each) => each.signature === signature.replace(...route));
}

export function recipesFor(definition) {
  const { name, kind, signature, aggregates } = definition;
  const through = publicEntry(definition);
  if (through) return recipesFor(through);
  if (isInternal(name) && !SYNTAX[name] && !/^nirv_(round_seconds|jsonb?_agg_rows)$/.test(name))
    throw new Error(`recipes.ts does not say which syntax reaches ${signature}`);

  const meanings = meaningsOf(signature);
  const isAggregate = kind === 'aggregate' || aggregates !== undefined;
  const adds = /^(sum|avg|var|stddev|covar|regr|corr)/.test(name);
  const lists = name === 'grouping' ? [[]] : typeLists(definition);
  return lists.flatMap((types) => {
    const args = types
      .slice(0, name === 'nirv_round_seconds' ? 1 : undefined)
      .map((type, at) =>
        argument(type, meanings[at] ?? (isAggregate ? (adds && ADDENDS[type]) || VALUES[type] : undefined)),
      );
    const forms = isAggregate
      ? aggregateForms(definition).filter(({ needsArguments }) => !needsArguments || args.length > 0)
      : [{ shape: kind === 'set' ? 'set' : 'scalar', calls: scalarCalls(definition, types) }];
    const zoned = definition.zoned === 'always' || /timestamptz/.test(name + types);
    return forms.map((form) => ({
      ...form,
      args,
      zoned,
      subject: name === 'ntile' ? undefined : subjectOf(name),
    }));
  });
}
