/** Each construct that must find one type for several values, on every mix of types, against PostgreSQL. */
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openEngine } from '../support/engine.js';
import { connectJudge, difference, judgeOutcome, nirvOutcome } from '../support/judge.js';
import { startMysql } from '../support/mysql-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { holds, nativeType } from './storage.js';
import { openStores } from './stores.js';

/** Values that are equal as some of their types, and unequal as others. In `ZONE`, 02:30 is 03:30 on that day. */
const FAMILIES = {
  texts: { types: ['text', 'varchar(4)', 'char(3)'], values: ['a', 'a ', ' ', 'b'] },
  numbers: {
    types: ['int8', 'numeric(12,1)', 'float4', 'float8'],
    values: ['0.1', '16777217', '16777216', '2'],
  },
  moments: {
    types: ['date', 'timestamp', 'timestamptz'],
    values: ['2024-03-10', '2024-03-10 02:30', '2024-03-10 03:30', '2024-03-11'],
  },
  spans: { types: ['time', 'interval'], values: ['01:00', '24:00', '00:00', '12:00'] },
};
const ZONE = 'America/New_York';
const STORES = { postgres: 'postgres', mysql: 'mysql', sqlite: 'sqlite', parquet: 'files' };

/** `a`, `b` and `c` are columns of three types. `A0` to `C3` are constants of the same, and `U0` to `U3` of none. */
const CONSTRUCTS = [
  'a in (B0, C1)',
  'a not in (B1, C2, B3)',
  'a in (B1)',
  'a in (b, c)',
  'a in (b, B0, C1)',
  'a in (c, B1)',
  'a in (B0, C1, null)',
  'a in (B0, U1)',
  'a in (U0, U1)',
  'U1 in (B0, C1)',
  'U1 in (b, c)',
  'A1 in (B0, C1)',
  'a in ((select B0), (select C1))',
  'a in (B0, (select c))',
  '(select a in (b, c))',
  '(a, 1) in ((B0, 1), (C1, 1))',
  'a = any (array[B0, C1])',
  'a = any (array[B0, B1])',
  'a <> all (array[b, c])',
  'a = any (array[b, c] || array[b, c])',
  'a < any (array[B1, C0])',
  'a in (select b union all select c)',
  'a in (values (B0), (C1))',
  'a between b and c',
  'a between symmetric B1 and C0',
  'a is distinct from b',
  '(a, b) < (b, c)',
  'case a when b then 1 when C1 then 2 end',
  'nullif(a, b)',
  'nullif(a, C1)',
  'case when id < 5 then a when id < 10 then b else c end',
  'coalesce(nullif(a, A0), b, c)',
  'greatest(a, b, c)',
  'least(a, B1, U0)',
  'array[a, b, c]',
  'array[a] || b',
  'array_position(array[b, c], a)',
  'array_remove(array[b, c], a)',
  'lag(a, 1, b) over (order by id)',
  '(select count(*) from (select a union select b union select c) u)',
  '(select count(*) from (select a intersect select b) u)',
  '(select x from (select a x) l join (select b x) r using (x))',
];
/** Each narrows BIG by the keys of SMALL. */
const JOINS = [
  'select l.id::int, r.id::int from SMALL l join BIG r on l.a = r.b',
  'select id::int from BIG r where b in (select a from SMALL l where id between 4 and 7)',
  'select l.id::int, r.id::int from SMALL l join BIG r on r.b >= l.a where l.id = 4',
];
const FILLERS = 3000;

let judge, mariadb, stores, engine;
const heldTypes = {};

const typed = (value, type) => `'${value}'${type === 'int8' ? '::numeric' : ''}::${type}`;
const columnOf = (letter, type, types) => `${letter}${types.indexOf(type)}`;

/** Parquet's one kind of string is read as `text`. */
function nativeIn(store, type) {
  if (store === 'parquet' && type.startsWith('varchar')) return undefined;
  return store === 'mysql' && type === 'float4' ? 'float' : nativeType(store, type);
}

/** Gives each store those columns of a family's table that it can hold, and a copy that is padded with NULLs. */
async function createTables(name, { types, values }) {
  const columns = [...'abc'].flatMap((letter) =>
    types.map((type) => ({ name: columnOf(letter, type, types), type })),
  );
  const picks = values.flatMap((_, i) => values.map((_, j) => [i, j, (i + 2 * j + 1) % values.length]));
  await judge.query(`set TimeZone = '${ZONE}'`);
  const lines = picks.map((pick, id) => [
    id,
    ...pick.flatMap((at) => types.map((type) => typed(values[at], type))),
  ]);
  await judge.query(`create table ${name} (id, ${columns.map((each) => each.name)}) as values (${lines.join('), (')});
    create table big_${name} as table ${name};
    insert into big_${name} (id) select generate_series(100, 99 + ${FILLERS}); set TimeZone = 'UTC'`);
  for (const table of [name, `big_${name}`]) {
    const { rows } = await judgeOutcome(judge, `table ${table}`);
    for (const [store, source] of Object.entries(STORES)) {
      const held = [{ name: 'id', type: 'int4' }, ...columns]
        .map((column, at) => ({
          ...column,
          at,
          native: nativeIn(store, column.type),
        }))
        .filter((column) => column.native && rows.every((row) => holds(store, column, row[column.at])));
      heldTypes[`${source}.${table}`] = held.map(({ type }) => type);
      await stores.sources[source].create({
        name: table,
        store,
        columns: held,
        rows: rows.map((row) => held.map(({ at }) => row[at])),
      });
    }
  }
}

beforeAll(async () => {
  [judge, mariadb] = await Promise.all([
    createDatabase().then(connectJudge),
    startMysql({ timeZone: '+09:00' }),
  ]);
  stores = await openStores(Object.fromEntries(Object.values(STORES).map((kind) => [kind, kind])), {
    createDatabase,
    mariadb,
  });
  for (const [name, family] of Object.entries(FAMILIES)) await createTables(name, family);
  await judge.query(`set TimeZone = '${ZONE}'`);
  engine = await openEngine(stores.connectors);
});

afterAll(async () => {
  await Promise.all([judge?.end(), engine?.close(), stores?.close()]);
  await mariadb?.stop();
});

/** The judge's tables have no source before their names. */
async function faultsIn(sql, settings) {
  const expected = await judgeOutcome(judge, sql.replace(/\b(postgres|mysql|sqlite|files)\./g, ''));
  expect(expected.message).toBeUndefined();
  const faults = [];
  for (const pushdown of settings) {
    const session = engine.session({ settings: { TimeZone: ZONE, 'nirv.pushdown': pushdown } });
    const fault = difference(expected, await nirvOutcome(session, sql), { ordered: false });
    await session.close();
    if (fault) faults.push(`${sql}, with pushdown ${pushdown}: ${fault}`);
  }
  return faults;
}

describe.each(Object.entries(FAMILIES))('%s', (table, { types, values }) => {
  const pairs = types.flatMap((a) => types.map((b) => [a, b]));
  const holding = (wanted) =>
    Object.values(STORES).filter((source) =>
      wanted.every((type) => heldTypes[`${source}.${table}`].includes(type)),
    );
  const from = (name, mix) =>
    `(select id, ${Object.entries(mix).map(([letter, type]) => `${columnOf(letter, type, types)} as ${letter}`)} from ${name})`;

  it.each(pairs.flatMap((pair) => types.map((c) => [...pair, c])))('mixes %s, %s and %s', async (a, b, c) => {
    const mix = { a, b, c };
    const constant = (_, letter, at) =>
      letter === 'U' ? `'${values[at]}'` : typed(values[at], mix[letter.toLowerCase()]);
    const items = [];
    for (const construct of CONSTRUCTS) {
      const item = construct.replace(/\b([ABCU])(\d)\b/g, constant);
      // Such as '0.1' for a bigint, or a time and an interval in one array.
      if (!(await judgeOutcome(judge, `select ${item} from ${from(table, mix)} t`)).error) items.push(item);
    }
    expect(items.length).toBeGreaterThan(10);
    const faults = [];
    for (const source of holding([a, b, c])) {
      const rows = `${from(`${source}.${table}`, mix)} t`;
      const settings = source === 'postgres' ? ['on', 'off'] : ['on'];
      // Together they are quick. Apart they name the one at fault.
      if ((await faultsIn(`select id::int, ${items} from ${rows}`, settings)).length > 0)
        for (const each of [...items, items])
          faults.push(...(await faultsIn(`select id::int, ${each} from ${rows}`, settings)));
      // These take few constructs, so each is offered to them alone.
      if (b === c && (source === 'mysql' || source === 'sqlite'))
        for (const item of items.filter((each) => / (in|any|all|between|distinct) /.test(each)))
          faults.push(...(await faultsIn(`select id::int from ${rows} where ${item}`, settings)));
    }
    expect(faults).toEqual([]);
  });

  it.each(pairs)('joins %s to %s in another source', async (a, b) => {
    const faults = [];
    for (const big of holding([b])) {
      const small = big === 'postgres' ? holding([a]).at(-1) : 'postgres';
      for (const join of JOINS) {
        const sql = join
          .replace('SMALL', from(`${small}.${table}`, { a }))
          .replace('BIG', from(`${big}.big_${table}`, { b }));
        faults.push(...(await faultsIn(sql, ['on'])));
      }
    }
    expect(faults).toEqual([]);
  });
});
