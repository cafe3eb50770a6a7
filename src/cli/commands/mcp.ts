import { once } from 'node:events';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { createMcpServer } from '../../protocol/mcp/server.js';
import { interruption } from '../interrupt.js';
import type { CommonOptions } from '../options.js';
import { localClient, withEngine } from '../with-engine.js';

export async function mcp(options: CommonOptions & { readonly user?: string }): Promise<void> {
  const ended = Promise.race([once(interruption(), 'abort'), once(process.stdin, 'end')]);
  await withEngine(options, async (engine) => {
    const server = createMcpServer(engine, localClient(engine, options.user, 'MCP'));
    await server.connect(new StdioServerTransport());
    await ended;
    await server.close();
  });
}
