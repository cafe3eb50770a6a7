/**
 * Each statement in this folder's .sql files runs on PostgreSQL, and on nirv with pushdown on and off.
 * Names, types, values and SQLSTATEs must agree. One that follows `-- refused` must fail with 0A000.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'libpg-query';
import { afterAll, assert, beforeAll, describe, it } from 'vitest';
import { openEngine, query } from '../support/engine.js';
import { connectJudge, difference, judgeOutcome, nirvOutcome, REPEATS } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';

const read = (name) => readFileSync(new URL(name, import.meta.url), 'utf8');
const files = readdirSync(new URL('.', import.meta.url)).filter(
  (name) => name.endsWith('.sql') && name !== 'tables.sql',
);

/** Whether the last statement's outermost query has an ORDER BY. One in a subquery or a window promises no order. */
async function isOrdered(sql) {
  const { stmts } = await parse(sql);
  return stmts.at(-1).stmt.SelectStmt?.sortClause !== undefined;
}

let judge, engine;

beforeAll(async () => {
  const [plain, linguistic] = await Promise.all([createDatabase(), createDatabase({ linguistic: true })]);
  const source = await connectJudge(linguistic);
  judge = await connectJudge(plain);
  await Promise.all([judge.query(read('tables.sql')), source.query(read('tables.sql'))]);
  await source.end();
  engine = await openEngine({ db: { connector_type: 'PostgreSQL', connection_string: linguistic } });
});

afterAll(() => Promise.all([judge?.end(), engine?.close()]));

describe.each(files)('%s', (file) => {
  const statements = read(file)
    .split(/;\n/)
    .map((text) => text.trim())
    .filter(Boolean);
  it.each(statements.map((sql) => [sql.replace(/\s+/g, ' ').slice(0, 150), sql]))('%s', async (_, sql) => {
    const expected = /^-- refused$/m.test(sql) ? { error: '0A000' } : await judgeOutcome(judge, sql);
    await judge.query(`SET TimeZone = 'UTC'`);
    const ordered = !expected.error && (await isOrdered(sql));
    for (const [pushdown, options] of [['on'], ...REPEATS.map((each) => ['on', each]), ['off']]) {
      const session = engine.session({ settings: { search_path: 'db' } });
      await query(session, `SET nirv.pushdown = ${pushdown}`);
      const actual = await nirvOutcome(session, sql, options);
      await session.close();
      const fault = difference(expected, actual, { ordered });
      assert(fault === undefined, `with pushdown ${pushdown}${options ? ', repeated' : ''}, ${fault}`);
    }
  });
});
