import { describe, expect, it } from 'vitest';
import pg from 'pg';
import { freePort } from '../support/postgres-server.js';
import { startNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

const CONNECT_LINE = /psql -h 127\.0\.0\.1 -p (\d+) .*\n/;

describe('nirv server', () => {
  it.each(['SIGINT', 'SIGTERM'])(
    'serves with a source down, and stops on %s with a client connected',
    async (signal) => {
      const directory = await workspace({
        'nirv.toml': `
        protocol_adapters = [{ port = 0 }]
        connectors.mock = { connector_type = "Mock" }
        connectors.shop = { connector_type = "PostgreSQL", connection_string = "postgresql://u@127.0.0.1:${await freePort()}/d" }`,
      });
      const { child, printed, finished } = startNirv(directory, ['server']);
      const [, port] = await printed(CONNECT_LINE);
      const client = new pg.Client({ host: '127.0.0.1', port: Number(port), user: 'me', database: 'nirv' });
      const errors = [];
      await client.on('error', (error) => errors.push(error.code)).connect();
      await expect(client.query('select * from shop.orders')).rejects.toMatchObject({ code: '08001' });
      expect((await client.query('select count(*) from mock.users')).rows).toEqual([{ count: '5' }]);

      child.kill(signal);
      const { code, stderr } = await finished;
      expect(code).toBe(0);
      expect(
        stderr
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line).msg),
      ).toContain('stopping');
      await expect.poll(() => errors[0]).toBe('57P01');
    },
  );

  it('fails when a port is taken, closing the listeners that had started', async () => {
    const directory = await workspace({ 'nirv.toml': 'protocol_adapters = [{ port = 0 }]' });
    const [, port] = await startNirv(directory, ['server']).printed(CONNECT_LINE);
    const second = await startNirv(directory, ['server'], { NIRV_PROTOCOL_ADAPTERS_1_PORT: port }).finished;
    expect(second).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(new RegExp(`^ERROR: .*${port}`, 'm')),
    });
  });
});
