/** A world is a few small tables, where each lives, and what nirv is told about their size. */
import { seeded } from '../random.js';
import { holds, nativeType } from '../storage.js';
import { drawValues } from './values.js';
import { maybeView } from './views.js';

const TABLE_NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];
const INTEGERS = ['int2', 'int4', 'int8'];
const ROW_ESTIMATES = [0, 1, 3, 10, 200, 5000, 100_000, 2_000_000, 10_000_000, 10_000_000];

/** A column's name, its family in the generator, and the types that it may have. */
const KEY_COLUMNS = [
  ['id', 'small', INTEGERS],
  ['k', 'small', INTEGERS],
  ['s', 'text', ['text', 'varchar(8)']],
];
const OTHER_COLUMNS = [
  ['j', 'small', INTEGERS],
  ['i', 'int', INTEGERS],
  ['m', 'fixed', ['numeric(10,2)', 'numeric(10,2)', 'numeric(6,3)', 'numeric(20,0)', 'numeric(30,10)']],
  ['n', 'numeric', ['numeric']],
  ['f', 'float', ['float8']],
  ['v', 'text', ['text', 'varchar(8)']],
  ['ch', 'char', ['char(5)']],
  ['b', 'bool', ['bool']],
  ['d', 'date', ['date']],
  ['ts', 'timestamp', ['timestamp']],
  ['tz', 'timestamptz', ['timestamptz']],
];

function quirkyType(random, store, type, family) {
  const native = nativeType(store, type);
  if (family === 'text' && store === 'sqlite') return random.pick([native, `${native} collate nocase`]);
  if (family === 'text' && store === 'postgres')
    return random.pick([native, native, native, `${native} collate "C"`, `${native} collate "sv-x-icu"`]);
  if (store !== 'mysql') return native;
  if (family === 'text') {
    const base = type === 'text' || random.chance(0.8) ? native : 'char(8)';
    return base + random.pick(['', '', '', ' character set latin1', ' collate utf8mb4_bin']);
  }
  if (type === 'numeric(20,0)') return 'bigint unsigned';
  return (type === 'int2' || type === 'int4') && random.chance(0.3) ? `${native} unsigned` : native;
}

function drawColumns(random, store) {
  const isFile = store === 'csv' || store === 'parquet';
  const storable = (types) =>
    // MariaDB's boolean is an integer to nirv.
    types.filter((type) => nativeType(store, type) && !(store === 'mysql' && type === 'bool'));
  const others = OTHER_COLUMNS.filter(([, , types]) => storable(types).length > 0);
  return [...KEY_COLUMNS, ...random.sample(others, random.between(2, 5))].map(([name, family, types]) => {
    const type = random.pick(storable(types));
    const native = quirkyType(random, store, type, family);
    const indexable = !isFile && !(store === 'mysql' && type === 'text');
    const notNull = !isFile && random.chance(0.2);
    return { name, family, type, native, notNull, indexable, indexed: indexable && random.chance(0.35) };
  });
}

/** Equal for any two values that one of the stores takes for the same key. */
function folded(value) {
  return value
    .normalize('NFD')
    .toLowerCase()
    .replace(/[sßſς]+/g, 's')
    .replaceAll('ı', 'i')
    .replace(/[^a-z\d-]/g, '');
}

function drawTable(random, label, [source, kind], values, lies) {
  const store = kind === 'files' ? random.pick(['csv', 'parquet']) : kind;
  const columns = drawColumns(random, store);
  const keys = [undefined, ['id'], ['id'], ['id'], ['id', 'k'], ...(columns[2].indexable ? [['s']] : [])];
  const primaryKey = kind === 'files' ? undefined : random.pick(keys);
  for (const column of columns) column.notNull ||= primaryKey?.includes(column.name) ?? false;

  const numbered = primaryKey ? String(primaryKey) === 'id' : random.chance(0.6);
  const pools = columns.map((column) =>
    values[column.family === 'small' ? 'small' : column.type].filter((value) => holds(store, column, value)),
  );
  for (const [at, pool] of pools.entries())
    if (pool.length === 0) pool.push(columns[at].family === 'text' ? 'oak' : '2024-01-01 00:00:00+00');
  const size = random.chance(0.07) ? 0 : random.pick([1, 3, 5, 6, 8, 8, 10, 12]);
  const drawn = Array.from({ length: size }, (_, row) =>
    columns.map(({ name, notNull }, at) => {
      if (name === 'id' && numbered) return String(row);
      return !notNull && random.chance(0.17) ? null : random.pick(pools[at]);
    }),
  );
  const keyOf = (row) =>
    columns.flatMap(({ name }, at) => (primaryKey.includes(name) ? folded(row[at]) : []));
  const rows = primaryKey
    ? [...new Map(drawn.map((row) => [String(keyOf(row)), row])).values()]
    : [...drawn, ...(numbered ? [] : drawn.slice(0, 1))];

  const estimatedRows = random.pick(ROW_ESTIMATES);
  const distinct = () => random.pick([undefined, 1, 3, 20, 1000, estimatedRows || 1]);
  const distinctValues = Object.fromEntries(columns.map(({ name }) => [name, distinct()]));
  return {
    label,
    source,
    store,
    columns,
    primaryKey,
    /** Rows that agree on these columns agree on all. */
    identity: primaryKey ?? (numbered ? ['id'] : columns.map(({ name }) => name)),
    rows: random.shuffle(rows),
    statistics: lies ? { estimatedRows, distinctValues } : undefined,
  };
}

/** `kinds` gives each source's name and kind. */
export function drawWorld(seed, number, kinds) {
  const random = seeded(seed, number);
  const values = drawValues(random);
  const sources = random.sample(Object.entries(kinds), random.pick([1, 2, 2, 2, 3, 3, 3, 4, 5]));
  const lies = random.chance(0.85);
  const tables = TABLE_NAMES.map((label, at) =>
    maybeView(random, drawTable(random, label, sources[at] ?? random.pick(sources), values, lies)),
  );
  return { values, tables, keysPerRead: random.pick([undefined, undefined, undefined, 2, 3]) };
}
