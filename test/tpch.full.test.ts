import { afterAll, beforeAll, describe, it } from 'vitest';
import { openEngine, query } from './support/engine.js';
import { startMysql } from './support/mysql-server.js';
import { createDatabase } from './support/shared-postgres.js';
import { assertTpchAnswer } from './support/tpch-answer.js';
import { tpchData } from './support/tpch-data.js';
import { federate, loadTpch } from './support/tpch-sources.js';

const NUMBERS = Array.from({ length: 22 }, (_, index) => index + 1);

let data, mariadb, engine;

beforeAll(async () => {
  data = await tpchData(0.1);
  mariadb = await startMysql();
  engine = await openEngine(
    await loadTpch(data, { postgres: await createDatabase(), mariadb: mariadb.url() }),
  );
});

afterAll(async () => {
  await engine?.close();
  await mariadb?.stop();
});

describe.each(['on', 'off'])('TPC-H over PostgreSQL, MariaDB and files, with pushdown %s', (pushdown) => {
  it.each(NUMBERS)('answers query %i', async (number) => {
    const tpch = data.queries[number - 1];
    const { rows } = await query(engine, `set nirv.pushdown = ${pushdown}; ${await federate(tpch.sql)}`);
    assertTpchAnswer(tpch, rows);
  });
});
