import { afterAll, beforeAll, describe, it } from 'vitest';
import { useServer } from './protocol/mysql/server.js';
import { openEngine, query } from './support/engine.js';
import { startMysql } from './support/mysql-server.js';
import { createDatabase } from './support/shared-postgres.js';
import { assertTpchAnswer } from './support/tpch-answer.js';
import { tpchData } from './support/tpch-data.js';
import { federate, loadTpch } from './support/tpch-sources.js';

const NUMBERS = Array.from({ length: 22 }, (_, index) => index + 1);

let data, mariadb, connectors, engine;

beforeAll(async () => {
  data = await tpchData(0.1);
  mariadb = await startMysql();
  connectors = await loadTpch(data, { postgres: await createDatabase(), mariadb: mariadb.url() });
  engine = await openEngine(connectors);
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

/**
 * MySQL's division and AVG keep four decimals more than their operand has, and the reference answers keep
 * a double's. Where a value is the reference rounded to its own decimals, this gives the reference.
 */
function unrounded(value, expected, type) {
  const decimals = value.split('.')[1]?.length ?? 0;
  const isRounding = Math.abs(value - expected) <= 0.5 * 10 ** -decimals;
  return type === 'DOUBLE' && decimals >= 4 && isRounding ? expected : value;
}

describe("TPC-H in MySQL's dialect", () => {
  const nirv = useServer(() => connectors);

  describe.each(['query', 'execute'])("through mysql2's %s", (method) => {
    it.each(NUMBERS)('answers query %i', async (number) => {
      const tpch = data.queries[number - 1];
      const [rows] = await (await nirv.connect())[method](await federate(tpch.sql));
      const text = (value, row, column) =>
        value === null ? null : unrounded(String(value), tpch.answer[row]?.[column], tpch.types[column]);
      assertTpchAnswer(
        tpch,
        rows.map((values, row) => values.map((value, column) => text(value, row, column))),
      );
    });
  });
});
