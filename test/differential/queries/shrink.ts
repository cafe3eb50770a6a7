/** Makes a failing case small: first its query, then its tables. */
import { print, reductions } from './syntax.js';
import { isDataError } from './verdict.js';

function* simplerTables(table, sql, keepsColumns) {
  const { rows, columns, primaryKey } = table;
  const isNeeded = ({ name }) =>
    primaryKey?.includes(name) ||
    new RegExp(`[.(]${name}\\b`).test(sql) ||
    table.added?.some((each) => sql.includes(`.${each.name}`) && new RegExp(`\\b${name}\\b`).test(each.sql));
  const kept = (_, at) => at === 0 || isNeeded(columns[at]);
  if (!keepsColumns && !columns.every(kept))
    yield { ...table, columns: columns.filter(kept), rows: rows.map((row) => row.filter(kept)) };
  if (rows.length > 3)
    yield* [rows.slice(0, rows.length / 2), rows.slice(rows.length / 2)].map((half) => ({
      ...table,
      rows: half,
    }));
  yield* rows.map((_, at) => ({ ...table, rows: rows.toSpliced(at, 1) }));
  if (table.statistics) yield { ...table, statistics: undefined };
  if (columns.some(({ indexed }) => indexed))
    yield { ...table, columns: columns.map((column) => ({ ...column, indexed: false })) };
}

/** Takes smaller candidates that still fail until none does. After a success it goes on from the same place. */
async function minimize(start, candidates, fails) {
  let [current, from] = [start, 0];
  for (;;) {
    const all = [...candidates(current)];
    let found;
    for (let step = 0; step < all.length && found === undefined; step++) {
      const at = (from + step) % all.length;
      if (await fails(all[at])) found = at;
    }
    if (found === undefined) return current;
    [current, from] = [all[found], found];
  }
}

/** Leaves the small world loaded in the court. */
export async function shrink(court, failure) {
  let { world, query, hearing } = failure;
  const stillFails = async (candidate) => {
    const expected = await court.expected(candidate);
    if (expected.error && !isDataError(expected)) return false;
    const next = await court.hear(candidate, expected, hearing.pushdown);
    const isSame = next.verdict === hearing.verdict && next.actual.error === hearing.actual.error;
    if (isSame) hearing = next;
    return isSame;
  };
  const shrinkQuery = async () => {
    await court.load(world);
    const smaller = (current) => [
      ...(current.zone === 'UTC' ? [] : [{ ...current, zone: 'UTC' }]),
      ...[...reductions(current.node)].map((node) => ({ ...current, node })),
    ];
    query = await minimize(query, smaller, stillFails);
    // A restriction goes by its table's place, and may read the others.
    if (!world.restrictions)
      world = {
        ...world,
        tables: world.tables.filter(({ label }) => print(query.node).includes(`{${label}}`)),
      };
  };
  function* smallerWorlds(current) {
    if (current.keysPerRead) yield { ...current, keysPerRead: undefined };
    for (const [at, table] of current.tables.entries())
      for (const simpler of simplerTables(table, print(query.node), current.restrictions !== undefined))
        yield { ...current, tables: current.tables.with(at, simpler) };
  }

  await shrinkQuery();
  world = await minimize(world, smallerWorlds, (candidate) =>
    court.load(candidate).then(() => stillFails(query)),
  );
  await shrinkQuery();
  return { ...failure, world, query, hearing };
}
