/** A write of a million rows is stopped half-way, in each way that it can be. */
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import TOML from '@iarna/toml';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startNirv } from '../cli/run-nirv.js';
import { startMysql } from '../support/mysql-server.js';
import { startRelay } from '../support/relay.js';
import { mariadbAt, PLACES, temporaryDirectory } from './places.js';

const ROWS = 1_000_000;
const PART_BYTES = 3_000_000;
const PATIENCE = { timeout: 90_000, interval: 20 };

let mariadb;
beforeAll(async () => void (mariadb = await startMysql()));
afterAll(() => mariadb?.stop());

const KINDS = { ...PLACES, MariaDB: async () => mariadbAt(await mariadb.createDatabase()) };
const COMMANDS = {
  'INSERT … SELECT': ['query', 'insert into w.t select * from files.big'],
  'load, truncating': ['load', 'big.csv', 'w.t', '--if-exists', 'truncate'],
  'load, replacing': ['load', 'big.csv', 'w.t', '--if-exists', 'replace'],
};
const STOPS = {
  killed: ({ child }) => child.kill('SIGKILL'),
  cancelled: ({ child }) => child.kill('SIGINT'),
  'cut off': (_, relay) => relay.cut(),
};
const CSV = `id,s\n${Array.from({ length: ROWS }, (_, id) => `${id},row ${id}\n`).join('')}`;

async function start(kind, command) {
  const [directory, place] = [temporaryDirectory(), await KINDS[kind]()];
  await place.direct(`create table t (id bigint, s text); insert into t values (-1, 'old')`);
  const address = place.config.connection_string;
  const relay = kind === 'SQLite' ? undefined : await startRelay(Number(new URL(address).port));
  onTestFinished(() => relay?.stop());
  const connectors = {
    w: { ...place.config, connection_string: relay?.url(address) ?? address },
    files: { connector_type: 'File' },
  };
  writeFileSync(join(directory, 'nirv.toml'), TOML.stringify({ connectors }));
  writeFileSync(join(directory, 'big.csv'), CSV);
  // SQLite writes pages into its file before it commits them.
  const sent = () => relay?.bytesToServer ?? statSync(address).size;
  return { place, relay, sent, nirv: startNirv(directory, COMMANDS[command]) };
}

describe.each(Object.keys(KINDS))('into %s', (kind) => {
  const stops = Object.keys(STOPS).filter((stop) => kind !== 'SQLite' || stop !== 'cut off');
  test.each(Object.keys(COMMANDS).flatMap((command) => stops.map((stop) => [command, stop])))(
    '%s, %s, leaves the table as it was',
    async (command, stop) => {
      const { place, relay, sent, nirv } = await start(kind, command);
      await vi.waitFor(() => expect(sent()).toBeGreaterThan(PART_BYTES), PATIENCE);
      STOPS[stop](nirv, relay);
      expect((await nirv.finished).code).toBe(stop === 'killed' ? null : 1);
      await vi.waitFor(async () => expect(await place.openTransactions()).toBe(0), PATIENCE);
      expect(await place.direct('select * from t')).toEqual([['-1', 'old']]);
    },
  );

  test('left alone, it stores every row', async () => {
    const { place, nirv } = await start(kind, 'load, replacing');
    expect(await nirv.finished).toEqual({ code: 0, stdout: 'Replaced w.t: 1,000,000 rows\n', stderr: '' });
    expect(await place.direct('select count(*), sum(id) from t')).toEqual([
      [String(ROWS), String((ROWS * (ROWS - 1)) / 2)],
    ]);
  });
});
