/** All that programs may rely on, one promise a line. A line that goes from public-api.txt is a break. */
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { z } from 'zod';
import manifest from '../../package.json' with { type: 'json' };
import { configSchema } from '../../src/config/schema.js';
import { runNirv } from '../cli/run-nirv.js';
import { workspace } from '../cli/workspace.js';
import { startService } from '../security/service.js';

function* exported() {
  const entries = Object.entries(manifest.exports).flatMap(([name, { types }]) =>
    types ? [[name.replace('.', 'nirv'), types.replace('./dist', 'src').replace('.d.ts', '.ts')]] : [],
  );
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, skipLibCheck: true },
  );
  const checker = program.getTypeChecker();
  const text = (type, flags = 0) =>
    checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation | flags);
  const isOurs = ({ declarations: [first] = [], name }) =>
    first &&
    !first.getSourceFile().fileName.includes('node_modules') &&
    !name.startsWith('_') &&
    !name.startsWith('#') &&
    !(ts.getCombinedModifierFlags(first) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  for (const [entry, file] of entries) {
    for (const alias of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(file)),
    )) {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const type =
        symbol.flags & ts.SymbolFlags.Type
          ? checker.getDeclaredTypeOfSymbol(symbol)
          : checker.getTypeOfSymbol(symbol);
      const name = `${entry} ${alias.name}`;
      yield `${name}: ${text(type, ts.TypeFormatFlags.InTypeAlias)}`;
      if (symbol.flags & ts.SymbolFlags.Class)
        for (const each of checker.getTypeOfSymbol(symbol).getConstructSignatures())
          yield `${name} new${checker.signatureToString(each)}`;
      for (const member of type.getProperties().filter(isOurs))
        yield `${name}.${member.name}: ${text(checker.getTypeOfSymbol(member))}`;
    }
  }
}

function* keysOf({ properties = {}, additionalProperties, items, anyOf = [] }, path) {
  for (const [name, schema] of Object.entries(properties)) {
    yield `${path}${name}${schema.default === undefined || typeof schema.default === 'object' ? '' : ` = ${JSON.stringify(schema.default)}`}`;
    yield* keysOf(schema, `${path}${name}.`);
  }
  for (const inner of [additionalProperties, items]) if (inner) yield* keysOf(inner, `${path}*.`);
  for (const inner of anyOf) yield* keysOf(inner, path);
}

async function commands() {
  const directory = await workspace();
  const help = async (...words) => (await runNirv(directory, [...words, '--help'])).stdout;
  const lines = [];
  for (const [, name] of (await help()).split('Commands:')[1].matchAll(/^ {2}(?!help)([a-z-]+)/gm)) {
    const text = await help(name);
    lines.push(
      /^Usage: (.*)/.exec(text)[1],
      ...[...text.matchAll(/^ {2}(-\S+(?: \S+)*)/gm)].map(([, flag]) => `nirv ${name} ${flag}`),
    );
  }
  return lines;
}

test('the public API is as promised', async () => {
  const origin = `http://127.0.0.1:${(await startService({ protocols: ['Admin'] })).ports.Admin}`;
  const [{ paths }, { connectors, protocols }] = await Promise.all(
    ['/openapi.json', '/admin/engine-registry'].map(async (path) => (await fetch(origin + path)).json()),
  );
  const client = new Client({ name: 'test', version: '1' });
  await client.connect(new StreamableHTTPClientTransport(new URL('/mcp', origin)));
  const { tools } = await client.listTools().finally(() => client.close());
  const lines = [
    ...exported(),
    ...(await commands()),
    ...keysOf(z.toJSONSchema(configSchema, { io: 'input', unrepresentable: 'any' }), 'config '),
    ...connectors.flatMap(({ type, words, schema }) => [
      `connector ${type} ${words}`.trim(),
      ...keysOf(schema, `connector ${type} `),
    ]),
    ...protocols.map(({ type, default_port }) => `protocol ${type} ${default_port}`),
    ...Object.entries(paths).flatMap(([path, operations]) =>
      Object.entries(operations).flatMap(([method, { responses }]) => [
        `${method} ${path}`,
        ...keysOf(responses[200].content['application/json']?.schema ?? {}, `${method} ${path} `),
      ]),
    ),
    ...tools.flatMap(({ name, inputSchema }) => [`mcp ${name}`, ...keysOf(inputSchema, `mcp ${name} `)]),
  ];
  await expect(`${[...new Set(lines)].join('\n')}\n`).toMatchFileSnapshot('public-api.txt');
});
