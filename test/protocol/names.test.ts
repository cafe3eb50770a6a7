import { expect, it, onTestFinished } from 'vitest';
import { startServer } from './test-server.js';
import { bind, closePortal, closeStatement, parse, sync, WireClient } from './wire-client.js';

const MAX_NAMES = 20_000;

it.each([
  ['prepared statements', (name) => parse('', { name }), closeStatement],
  ['portals', (portal) => bind({ portal }), closePortal],
])('limits the named %s of a connection', async (what, open, close) => {
  const server = await startServer({});
  onTestFinished(() => server.stop());
  const client = await WireClient.logIn(server.port);
  const all = Array.from({ length: MAX_NAMES }, (_, n) => open(`n${n}`));
  const replies = await client.ask(
    parse(''),
    Buffer.concat(all),
    open(''),
    close('n0'),
    open('again'),
    open('over'),
    sync,
  );
  expect(replies).toHaveLength(MAX_NAMES + 6);
  expect(replies.slice(-2)).toMatchObject([
    { severity: 'ERROR', code: '54000', message: expect.stringContaining(what) },
    { type: 'Z', status: 'I' },
  ]);
});
