/** The Trino connector, its dialect and scale-out, on a real cluster: `npm run test:trino`. */
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { TrinoClient } from '../../src/connectors/trino/client.js';
import { connectorType } from '../../src/connectors/trino/index.js';
import { typeOf, valueOf } from '../../src/connectors/trino/values.js';
import { formatValue } from '../../src/sql/values/text.js';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { startMysql } from '../support/mysql-server.js';
import { runSql } from '../support/postgres-server.js';
import { postgresTables } from '../support/postgres-tables.js';
import { createDatabase } from '../support/shared-postgres.js';
import { assertTpchAnswer } from '../support/tpch-answer.js';
import { tpchData } from '../support/tpch-data.js';
import { federate, loadPostgres, loadTpch, tablesOf } from '../support/tpch-sources.js';
import { TRINO_CASES } from '../warehouses/dialect-cases.js';
import { catalogOf, startTrino } from './cluster.js';

let data, mariadb, trino, engine, scratch, client;

beforeAll(async () => {
  [data, mariadb, scratch] = [await tpchData(0.1), await startMysql(), await createDatabase()];
  const [postgres, small] = [await createDatabase(), await createDatabase()];
  const connectors = await loadTpch(data, { postgres, mariadb: mariadb.url() });
  // The cluster must reach every table, so a third database stands in the place of the files.
  await loadPostgres(data, small, tablesOf('files'));
  trino = await startTrino({
    pg: catalogOf('postgresql', postgres),
    small: catalogOf('postgresql', small),
    maria: catalogOf('mariadb', mariadb.url()),
    scratch: catalogOf('postgresql', scratch),
  });
  client = new TrinoClient('trino', `${trino.origin}/scratch/public`, connectorType.parameters.parse({}));
  const catalogs = {
    postgres: 'pg.public',
    files: 'small.public',
    mariadb: `maria.${new URL(mariadb.url()).pathname.slice(1)}`,
  };
  const roles = {
    all: { grants: { '*': ['Admin'] } },
    europe: {
      grants: { '*': ['Connect', 'Read'] },
      row_filters: { 'files.nation': 'n_regionkey = 3' },
      masks: { 'mariadb.customer.c_name': "'***'" },
    },
  };
  engine = await openEngine(
    {
      ...connectors,
      files: { connector_type: 'PostgreSQL', connection_string: small },
      big: { connector_type: 'Trino', connection_string: `${trino.origin}/scratch/public` },
    },
    {},
    {
      routing: { clusters: { big: catalogs }, rules: [{ cluster: 'big', tag: 'big' }] },
      security: { users: { eve: { roles: ['europe'] } }, roles },
    },
  );
  const nodes = "SELECT count(*) FROM system.runtime.nodes WHERE state = 'active'";
  await vi.waitUntil(async () => (await ask(nodes)).rows[0][0] === 2, { timeout: 60_000, interval: 500 });
}, 1_200_000);

afterAll(async () => {
  client?.close();
  await engine?.close();
  await Promise.all([trino?.stop(), mariadb?.stop()]);
});

const ask = (sql) => client.all(sql, { signal: AbortSignal.timeout(60_000) });
const routed = (sql, session = engine) => query(session, `set nirv.tags = big; ${sql}`);

describe('scale-out', () => {
  it.each(Array.from({ length: 22 }, (_, index) => index + 1))('answers TPC-H query %i', async (number) => {
    const tpch = data.queries[number - 1];
    const sql = await federate(tpch.sql);
    const plan = (await routed(`explain ${sql}`)).rows.map(([line]) => line);
    expect(plan[0]).toBe('Routed to big by rule 1');
    expect(plan.join('\n')).not.toMatch(/(postgres|mariadb|files): /);
    assertTpchAnswer(tpch, (await routed(sql)).rows);
  });

  it('sends row filters and masks with the plan', async () => {
    const sql =
      'select c_name, n_name, count(*) from mariadb.customer join files.nation on n_nationkey = c_nationkey group by 1, 2 order by 2';
    const session = () => engine.session({ client: clientNamed('eve') });
    const { rows } = await routed(sql, session());
    expect([rows.length, rows[0][0], rows]).toEqual([5, '***', (await query(session(), sql)).rows]);
    expect((await routed(`explain ${sql}`, session())).rows[0]).toEqual(['Routed to big by rule 1']);
  });

  it('cancels at the cluster', async () => {
    await runSql(scratch, 'create view slow as select 1 as n from pg_sleep(30)');
    const controller = new AbortController();
    const failure = query(engine, 'select n + 1 from big.slow', { signal: controller.signal }).catch(
      (error) => error,
    );
    const states = async () =>
      (
        await ask(
          `SELECT state FROM system.runtime.queries WHERE query LIKE 'SELECT %+%"slow"%' AND query NOT LIKE '%runtime%'`,
        )
      ).rows.flat();
    await expect.poll(states, { timeout: 30_000 }).toEqual(['RUNNING']);
    controller.abort();
    expect((await failure).code).toBe('57014');
    await expect.poll(states, { timeout: 10_000 }).toEqual(['FAILED']);
  });
});

describe("the listener's dialect", () => {
  it.each(TRINO_CASES)('%s', async (sql, expected) => {
    const { columns, rows } = await ask(`SELECT ${sql}`);
    const text = (cell, index) =>
      ((type) => (cell === null ? 'null' : formatValue(valueOf(cell, type), type)))(
        typeOf(columns[index].type),
      );
    expect(rows.map((row) => row.map(text).join('|')).join(';')).toBe(expected);
  });
});

describeConnector(
  'Trino',
  { describe, it },
  {
    createTable: postgresTables(() => scratch).createTable,
    open: () => createConnector(connectorType, { connection_string: `${trino.origin}/scratch/public` }),
    // What follows is what Trino's own PostgreSQL connector can read unchanged: it rewrites JSON's numbers.
    holds: (type) =>
      (type.kind === 'numeric' && !(type.precision <= 38)) || /^(interval|array|jsonb?)$/.test(type.kind)
        ? undefined
        : type,
    holdsValue: (text, { kind }) => !/^(date|time)/.test(kind) || !/infinity|^24:/.test(text),
    lacks: ['awkward table names', 'awkward column names'],
  },
);
