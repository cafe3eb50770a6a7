import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, onTestFinished, test } from 'vitest';
import { NIRV, startNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

test('nirv query reads a pipe', async () => {
  const piped = async (input) =>
    (({ child, finished }) => (child.stdin.end(input), finished))(
      startNirv(await workspace(), ['query', '-f', 'csv']),
    );
  expect(await piped("\ufeff-- é\nselect 'é' as a;\n")).toMatchObject({ code: 0, stdout: 'a\né\n' });
  expect(await piped(Buffer.from("select 'é'", 'latin1'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not UTF-8'),
  });
});

test("nirv mcp serves a user's tables on standard input and output", async () => {
  const config =
    '[connectors.mock]\nconnector_type = "Mock"\n[security.users.ann]\nroles = ["r"]\n[security.roles.r]\ngrants = { "mock.users" = ["Connect", "Read"] }';
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(
    new StdioClientTransport({
      command: NIRV[0],
      args: [...NIRV.slice(1), 'mcp', '--user', 'ann'],
      cwd: await workspace({ 'nirv.toml': config }),
    }),
  );
  onTestFinished(() => client.close());
  const ask = (sql) => client.callTool({ name: 'query', arguments: { sql } });
  expect((await ask('select min(id) from mock.users')).structuredContent.rows).toEqual([['1']]);
  expect(await ask('select * from mock.products')).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining('permission denied') }],
  });
});
