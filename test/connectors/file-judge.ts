/** Compares a Parquet column with the same values in PostgreSQL, by the queries that DuckDB answers from statistics. */
import { expect, onTestFinished } from 'vitest';
import { quoteString } from '../../src/sql/writer/quote.js';
import { connectJudge, judgeOutcome } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';

let database: Promise<string> | undefined;

function queriesOf(type, values) {
  const literals = [...new Set(values)].map((value) => `${quoteString(value)}::${type}`);
  const count = (condition) => `select count(*) from files.t where ${condition}`;
  return [
    'select min(x) from files.t',
    'select max(x) from files.t',
    'select count(*) from (select x from files.t group by x) g',
    'select x from files.t order by x desc limit 1',
    'select x from files.t order by x limit 1',
    count(`x in (${literals.slice(1).join()})`),
    ...literals.flatMap((each) => [
      ...['=', '<>', '<', '>='].map((operator) => count(`x ${operator} ${each}`)),
      `select count(*) from files.t join (values (${each})) v(y) on x = y`,
    ]),
  ];
}

/** `run` sees a table `files.t` whose column `x` holds these values, which are given as PostgreSQL's text. */
export async function expectSameAnswers(run, type, values, queries = queriesOf(type, values)) {
  const judge = await connectJudge(await (database ??= createDatabase()));
  onTestFinished(() => judge.end());
  await judge.query(`begin; create schema files; create table files.t (x ${type})`);
  await judge.query(`insert into files.t values ${values.map((value) => `(${quoteString(value)})`).join()}`);
  for (const sql of queries) {
    const { rows } = await judgeOutcome(judge, sql);
    for (const pushdown of ['on', 'off'])
      expect((await run(`set nirv.pushdown = ${pushdown}; ${sql}`)).rows, `${sql}, ${pushdown}`).toEqual(
        rows,
      );
  }
  await judge.query('rollback');
}
