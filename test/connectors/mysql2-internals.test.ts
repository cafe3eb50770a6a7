/**
 * What nirv assumes about the undocumented parts of mysql2. Its pinned version may rise when this passes.
 * The server is nirv's own listener, so that the test needs only Node.
 */
import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import mysql from 'mysql2';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { useServer } from '../protocol/mysql/server.js';
import { mockSource } from '../protocol/test-server.js';

const ROWS = 30_000;
const nirv = useServer(() => ({ mock: mockSource({ many: { columns: { id: 'int4' }, row_count: ROWS } }) }));

/** Runs a statement as the connector does: closed at once, and with its row packets kept from mysql2's parser. */
async function intercept(sql) {
  const { connection } = await nirv.connect();
  const statement = await promisify(connection.prepare.bind(connection))(sql);
  const seen = { rows: [], warnings: [] };
  seen.parsed = await new Promise((resolve, reject) => {
    const command = statement.execute([], (error, parsed) => (error ? reject(error) : resolve(parsed)));
    statement.close();
    command.once('fields', (columns) => {
      seen.columns = columns;
      const parse = command.execute.bind(command);
      command.execute = (packet, ...rest) => {
        if (packet?.isEOF()) seen.warnings.push(packet.eofWarningCount());
        if (packet?.buffer[packet.offset] !== 0) return parse(packet, ...rest);
        seen.rows.push([packet.buffer, packet.offset]);
        return false;
      };
    });
  });
  return seen;
}

test('mysql2 is pinned to the version under test', () => {
  expect(manifest.dependencies.mysql2).toBe(createRequire(import.meta.url)('mysql2/package.json').version);
});

test("a connection's stream is its socket", async () => {
  const { stream } = (await nirv.connect()).connection;
  expect(stream).toBeInstanceOf(Socket);
  expect(stream.remotePort).toBe(nirv.server.port);
});

test("every row passes through the command's execute, in a buffer that is never written again", async () => {
  const { rows, parsed } = await intercept('select id from mock.many order by id');
  expect(parsed).toEqual([]);
  expect(new Set(rows.map(([buffer]) => buffer)).size).toBeGreaterThan(1);
  // A row is a header byte, a byte of NULL flags, and the value.
  expect(rows.map(([buffer, offset]) => buffer.readInt32LE(offset + 2))).toEqual(
    Array.from({ length: ROWS }, (_, index) => index + 1),
  );
});

test('columns come with numeric types and flags, and the last packet with the count of warnings', async () => {
  const { columns, warnings } = await intercept('select id from mock.many limit 1');
  expect(columns.map(({ columnType, flags }) => [columnType, typeof flags])).toEqual([
    [mysql.Types.LONG, 'number'],
  ]);
  expect(warnings.at(-1)).toBe(0);
});
