import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { workspace } from '../cli/workspace.js';

async function load(content, environment = {}) {
  return loadConfig(join(await workspace({ 'nirv.toml': content }), 'nirv.toml'), environment);
}

const failure = (content, environment = {}) => load(content, environment).catch((error) => error);
const sqlite = (path) => `[connectors.my_db]\nconnector_type = "SQLite"\nconnection_string = "${path}"\n`;
const postgres = (url) => `[connectors.shop]\nconnector_type = "PostgreSQL"\nconnection_string = "${url}"\n`;

describe('the file', () => {
  it('is the base of relative paths', async () => {
    const directory = await workspace({ 'conf/a.toml': '' });
    const file = join(directory, 'conf/a.toml');
    expect(await loadConfig(file, {})).toMatchObject({ file, baseDirectory: join(directory, 'conf') });
  });

  it('must exist when it is named', async () => {
    await expect(loadConfig('absent.toml', {})).rejects.toThrow('config file "absent.toml" does not exist');
    await expect(loadConfig(undefined, { NIRV_CONFIG: 'absent.toml' })).rejects.toMatchObject({
      detail: 'NIRV_CONFIG names it.',
    });
    await expect(loadConfig(await workspace(), {})).rejects.toThrow('is a directory');
  });

  const text = `# Grüße\n${sqlite('Köln.db')}`;
  it.each([
    ['UTF-8', text],
    ['a BOM', `\uFEFF${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['no last line break', text.trimEnd()],
    ['UTF-16LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-16LE and no BOM', Buffer.from(text, 'utf16le')],
    ['UTF-16BE and no BOM', Buffer.from(text, 'utf16le').swap16()],
  ])('may be saved with %s', async (_, content) => {
    expect((await load(content)).connectors.my_db.connection_string).toBe('Köln.db');
  });

  it('may have comments in a code page, but a value in one is not guessed', async () => {
    const config = await load(Buffer.from(`# Grüße\n${sqlite('a.db')}`, 'latin1'));
    expect(config.connectors.my_db.connection_string).toBe('a.db');
    expect(await failure(Buffer.from(text, 'latin1'))).toMatchObject({
      message: expect.stringMatching(/not UTF-8 at line 4$/),
      hint: 'Save the file as UTF-8.',
    });
  });

  it.each([
    ['a = "postgresql://u:hunter2@h', 'Unterminated string.', undefined],
    ['a = postgresql://u:hunter2@h', 'Unexpected character', 'Put text in double quotes.'],
    ['a = “hunter2”', 'Unexpected character', 'Use straight quotes: ".'],
    [
      'a = "C:\\hunter2"',
      'Unknown escape character.',
      "Put text with backslashes in single quotes: 'C:\\data'.",
    ],
    ['```toml', 'Unknown character.', 'Remove the lines of the Markdown code fence.'],
    ['a = True', 'Unexpected character', 'Write true and false in lower case.'],
    ['before = "hunter2"', "Can't redefine existing key.", undefined],
  ])('gets the line of the TOML error in %s, and no quotation', async (line, detail, hint) => {
    const error = await failure(`before = "hunter2"\n${line}\nafter = "hunter2"\n`);
    expect(error).toMatchObject({
      message: expect.stringContaining('not valid TOML at line 2,'),
      detail: expect.stringContaining(detail),
      hint,
    });
    expect(inspect(error)).not.toContain('hunter2');
  });
});

describe('${VAR}', () => {
  it.each([
    ['${A}/${B}.db', { A: 'x', B: '$&${A}' }, 'x/$&${A}.db'],
    ['${A:-plain.db}', {}, 'plain.db'],
    ['${A:-plain.db}', { A: '' }, 'plain.db'],
    ['${A:-plain.db}', { A: 'set.db' }, 'set.db'],
    ['$${A} $A.db', { A: 'x' }, '${A} $A.db'],
  ])('in %s with %j gives %s', async (written, environment, expected) => {
    expect((await load(sqlite(written), environment)).connectors.my_db.connection_string).toBe(expected);
  });

  it('may give a number', async () => {
    const config = await load('[[protocol_adapters]]\nport = "${PORT}"', { PORT: '6001' });
    expect(config.protocol_adapters[0].port).toBe(6001);
  });

  it("is percent-encoded as a URL's password", async () => {
    const config = await load(postgres('postgresql://u:${P}@${H}/db'), { P: 'a@b/c#50%', H: 'localhost:5' });
    expect(config.connectors.shop.connection_string).toBe('postgresql://u:a%40b%2Fc%2350%25@localhost:5/db');
  });

  it('must be set, and closed', async () => {
    await expect(load(sqlite('${A}'))).rejects.toThrow(
      'connectors.my_db.connection_string: needs the environment variable A',
    );
    await expect(load(sqlite('${A'))).rejects.toThrow('that is not a variable');
  });
});

describe('NIRV_ variables', () => {
  it('override keys, whether or not the file has them', async () => {
    const config = await load(`${sqlite('${UNSET}')}[connectors.my]\nconnector_type = "Mock"`, {
      NIRV_PROTOCOL_ADAPTERS_1_PORT: '6002',
      NIRV_PROTOCOL_ADAPTERS_0_PORT: '6001',
      NIRV_CONNECTORS_MY_DB_CONNECTION_STRING: '${kept}.db',
      NIRV_CONNECTORS_MY_DB_POOL_CONFIG_MAX_CONNECTIONS: '3',
      NIRV_CONNECTORS_MY_PARAMETERS_DOWN: 'true',
      NIRV_DISPATCHER_ENABLE_CROSS_CONNECTOR_JOINS: 'false',
      NIRV_LOGGING_LEVEL: 'WARN',
    });
    expect(config).toMatchObject({
      protocol_adapters: [{ port: 6001 }, { port: 6002 }],
      connectors: {
        my_db: { connection_string: '${kept}.db', pool_config: { max_connections: 3 } },
        my: { parameters: { down: true } },
      },
      dispatcher: { enable_cross_connector_joins: false },
      logging: { level: 'warn' },
    });
  });

  it('can declare a connector', async () => {
    const config = await load('', {
      NIRV_CONNECTORS_OLD_APP_CONNECTOR_TYPE: 'sqlite',
      NIRV_CONNECTORS_OLD_APP_CONNECTION_STRING: '123',
    });
    expect(config.connectors).toMatchObject({
      old_app: { connector_type: 'SQLite', connection_string: '123' },
    });
  });

  it('are left alone when they start with no section', async () => {
    expect((await load('', { NIRV_PORT: 'other', NIRV_PASSWORD: 'x' })).protocol_adapters[0].port).toBe(5432);
  });

  it('must name a key', async () => {
    expect(await failure('', { NIRV_DISPATCHER_MEMORY_LIMT: '1GB' })).toMatchObject({
      message: 'the environment variable NIRV_DISPATCHER_MEMORY_LIMT names no config key',
      hint: 'Did you mean "NIRV_DISPATCHER_MEMORY_LIMIT"?',
    });
    await expect(load('', { NIRV_PROTOCOL_ADAPTERS_5_PORT: '1' })).rejects.toThrow('names no config key');
  });

  it('are named when their value is refused', async () => {
    await expect(load('', { NIRV_PROTOCOL_ADAPTERS_0_PORT: 'x' })).rejects.toThrow(
      'port (set by NIRV_PROTOCOL_ADAPTERS_0_PORT): must be a number',
    );
    await expect(load('', { NIRV_SECURITY_AUTHENTICATION_ENABLED: 'maybe' })).rejects.toThrow(
      'enabled (set by NIRV_SECURITY_AUTHENTICATION_ENABLED): must be true or false',
    );
  });
});
