/** Sources change while queries are planned and run. */
import { afterEach, beforeEach, expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/resolve.js';
import { CONNECTOR_REGISTRY } from '../../src/connectors/registry.js';
import { Engine } from '../../src/engine/engine.js';
import { query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

let url, engine, afterDescribe, afterRead;

/** The real connector, with a pause after each description and each read. */
function watched(connector) {
  const [describe, offer] = [connector.describe.bind(connector), connector.offer.bind(connector)];
  connector.describe = (...args) => describe(...args).finally(() => afterDescribe.shift()?.());
  connector.offer = (plan) => {
    const answer = offer(plan);
    async function* read(context) {
      const batches = [];
      const change = afterRead.shift();
      for await (const batch of answer.read(context)) {
        if (batches.push(batch) === 1) await change?.();
      }
      yield* batches;
    }
    return { ...answer, read };
  };
  return connector;
}

beforeEach(async () => {
  [url, afterDescribe, afterRead] = [await createDatabase(), [], []];
  await runSql(url, 'create table t as select 1 as a');
  const source = {
    connector_type: 'PostgreSQL',
    connection_string: url,
    pool_config: { min_connections: 0, max_connections: 1 },
  };
  const registry = CONNECTOR_REGISTRY.map((entry) => ({
    ...entry,
    async load() {
      const { connectorType } = await entry.load();
      return {
        connectorType: { ...connectorType, create: (...args) => watched(connectorType.create(...args)) },
      };
    },
  }));
  engine = await Engine.open(await resolveConfig({ connectors: { x: source, y: source } }, '.'), {
    registry,
  });
});

afterEach(() => engine.close());

it('sees a column that was added since the last query', async () => {
  await query(engine, 'select * from x.t');
  await runSql(url, `alter table t add b text default 'new'`);
  expect((await query(engine, 'select * from x.t')).rows).toEqual([['1', 'new']]);
});

it('plans again when a table is altered between its description and its read', async () => {
  afterDescribe.push(() => runSql(url, 'alter table t alter a type float4 using 1.5'));
  expect((await query(engine, 'select a from x.t')).rows).toEqual([['1.5']]);
});

it('reads all fragments of one source from one snapshot', async () => {
  afterRead.push(() => runSql(url, 'update t set a = 2'));
  const sql = 'select a + 0 * random() from x.t union all select a + 0 * random() from x.t';
  expect((await query(engine, sql)).rows).toEqual([['1'], ['1']]);
  expect((await query(engine, sql)).rows).toEqual([['2'], ['2']]);
});

it('does not deadlock pools of one connection', async () => {
  const orders = ['x.t a, y.t b, x.t c', 'y.t a, x.t b, y.t c'];
  const results = await Promise.all(
    Array.from({ length: 20 }, (_, index) =>
      query(engine, `select a.a + b.a + c.a from ${orders[index % 2]}`),
    ),
  );
  expect(results.map(({ rows }) => rows[0][0])).toEqual(Array(20).fill('3'));
});
