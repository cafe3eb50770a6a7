/** Limits, reloads, stopping, and sources that fail. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startNirv } from '../cli/run-nirv.js';
import { makeCertificates } from '../support/certificates.js';
import { openEngine, query } from '../support/engine.js';
import { runSql, startPostgres } from '../support/postgres-server.js';
import { startRelay } from '../support/relay.js';
import { PLACES, temporaryDirectory } from '../writes/places.js';
import { MOCK, startService } from './service.js';

const WAIT = 30_000;
const valueOf = async (client, sql) => Object.values((await client.query(sql)).rows[0])[0];

/** A source with a view that waits until `open` is called. */
async function gatedSource() {
  const place = await PLACES.PostgreSQL();
  await place.direct(
    'create table t (id int); create view gated as select 7 n from pg_advisory_xact_lock_shared(1)',
  );
  const keeper = new pg.Client(place.config.connection_string);
  await keeper.connect();
  await keeper.query('select pg_advisory_lock(1)');
  onTestFinished(() => keeper.end());
  const waiting = `select count(*)::int from pg_locks where not granted and database = (select oid from pg_database where datname = current_database())`;
  return {
    ...place,
    reached: () => vi.waitFor(async () => expect(await valueOf(keeper, waiting)).toBe(1), WAIT),
    open: () => keeper.query('select pg_advisory_unlock(1)'),
    connections: () =>
      valueOf(
        keeper,
        `select count(*)::int from pg_stat_activity where datname = current_database() and application_name = 'nirv'`,
      ),
  };
}

describe('limits', () => {
  const limits = {
    max_statement_bytes: 2000,
    max_tokens: 100,
    max_nesting: 10,
    max_parameters: 2,
    max_message_bytes: 5000,
    max_login_bytes: 1024,
    max_prepared_statements: 2,
    max_cursors: 1,
  };
  const naming = (key) => expect.objectContaining({ hint: `limits.${key} sets it.` });

  test('a string with millions of escapes is read, or refused by name', async () => {
    const nirv = await startService({});
    const sql = `select length('${"''".repeat(6e6)}')`;
    expect(await valueOf(await nirv.postgres(), sql)).toBe(6e6);
    await expect((await nirv.mysql()).query(sql)).rejects.toThrow('too many escapes');
  });

  test('each is refused by name, and the connection goes on', async () => {
    const nirv = await startService({ limits });
    const [client, mysql] = [await nirv.postgres(), await nirv.mysql()];
    const cases = {
      max_statement_bytes: `select '${'é'.repeat(1000)}'`,
      max_tokens: `select 1${',1'.repeat(50)}`,
      max_nesting: `select ${'('.repeat(11)}1${')'.repeat(11)}`,
    };
    for (const [key, sql] of Object.entries(cases)) {
      await expect(client.query(sql)).rejects.toEqual(naming(key));
      await expect(mysql.query(sql)).rejects.toThrow(key);
    }
    expect(await valueOf(client, `select '${'('.repeat(20)}'`)).toHaveLength(20);
    const many = '(,'.repeat(120);
    const hidden = `select length(e'\\'${many}' || $a$ $$${many}$a$ || '''${many}') as "'" /* /* */ '${many} */ -- '${many}\n`;
    expect(await valueOf(client, hidden)).toBe(725);
    await expect(client.query(`${hidden}${',1'.repeat(50)}`)).rejects.toEqual(naming('max_tokens'));
    await expect(client.query('select $1, $2, $3', [1, 2, 3])).rejects.toEqual(naming('max_parameters'));
    await expect(mysql.execute('select ?, ?, ?', [1, 2, 3])).rejects.toThrow('max_parameters');
    await expect(
      client.query('declare a cursor for select 1; declare b cursor for select 1'),
    ).rejects.toEqual(naming('max_cursors'));
    await expect(
      client.query(['a', 'b', 'c'].map((name) => `prepare ${name} as select 1`).join(';')),
    ).rejects.toEqual(naming('max_prepared_statements'));
    await expect(Promise.all([1, 2, 3].map((n) => mysql.prepare(`select ${n}`)))).rejects.toThrow(
      'max_prepared_statements',
    );
    await expect(client.query('select $1', ['x'.repeat(5000)])).rejects.toThrow('over the limit of 5000');
    await expect(mysql.query(`select '${'x'.repeat(5000)}'`)).rejects.toThrow('more than 5000');
    for (const wire of ['postgres', 'mysql'])
      await expect(nirv[wire]({ user: 'x'.repeat(2000) })).rejects.toThrow('1024');
  });

  test('a full queue refuses at once', async () => {
    const source = await gatedSource();
    const engine = await openEngine(
      { w: source.config },
      { max_concurrent_queries: 1 },
      { limits: { max_queue_length: 1 } },
    );
    onTestFinished(() => engine.close());
    const first = query(engine, 'select n from w.gated');
    await source.reached();
    const second = query(engine, 'select 8');
    await expect(query(engine, 'select 9')).rejects.toEqual(naming('max_queue_length'));
    await source.open();
    expect([(await first).rows, (await second).rows]).toEqual([[['7']], [['8']]]);
  });

  test('a query that would fill the disk is stopped, and the next one runs', async () => {
    const engine = await openEngine(MOCK, { memory_limit: '60MB', temp_limit: '5MB' });
    onTestFinished(() => engine.close());
    await expect(
      query(engine, 'select md5(g::text) from generate_series(1, 20000000) g'),
    ).rejects.toMatchObject({ code: '53100', hint: expect.stringContaining('temp_limit') });
    expect((await query(engine, 'select count(*) from generate_series(1, 9)')).rows).toEqual([['9']]);
  });
});

describe('a reload', () => {
  const security = (grants, users = { ann: { password: 'a', roles: ['r'] } }) => ({
    users,
    roles: { r: { grants } },
  });

  test('changes connectors, users and roles under connected clients', async () => {
    const nirv = await startService({ security: security({ '*': ['Connect', 'Read'] }) });
    const [client, mysql] = [await nirv.postgres({ password: 'a' }), await nirv.mysql({ password: 'a' })];
    await client.query('create temp table big as select g, md5(g::text) from generate_series(1, 200000) g');
    writeFileSync(join(nirv.directory, 'a.csv'), 'x\n5\n');
    const connectors = { ...MOCK, files: { connector_type: 'File' } };
    await nirv.reload({ connectors, security: security({ '*': ['Connect'], files: ['Read'] }) });
    expect(await valueOf(client, 'select count(*) from files.a join big on g <= x')).toBe('5');
    expect((await mysql.query('show tables from files'))[0]).toHaveLength(1);
    await expect(client.query('select * from mock.users')).rejects.toMatchObject({ code: '42501' });

    await expect(nirv.reload({ connectors: { bad: { connector_type: 'Nope' } } })).rejects.toMatchObject({
      code: 'F0000',
    });
    await expect(
      nirv.reload({ security: { audit_logging: { log_file: 'no/such/folder' } } }),
    ).rejects.toMatchObject({ code: 'F0000' });
    expect(await valueOf(client, 'select x from files.a')).toBe('5');

    await nirv.reload({ security: security({ '*': ['Admin'] }, { bob: { password: 'b', roles: ['r'] } }) });
    await expect(client.query('select 1')).rejects.toMatchObject({ code: '28000' });
    expect(await valueOf(await nirv.postgres({ user: 'bob', password: 'b' }), 'select 1')).toBe(1);
  });

  test('lets statements and transactions finish on a connector that it removes, and then closes it', async () => {
    const source = await gatedSource();
    const nirv = await startService({ connectors: { w: source.config } });
    const [reader, writer] = [await nirv.postgres(), await nirv.postgres()];
    await writer.query('begin; insert into w.t values (1)');
    const reading = valueOf(reader, 'select n from w.gated');
    await source.reached();
    await nirv.reload({ connectors: MOCK });
    await source.open();
    expect(await reading).toBe(7);
    await writer.query('insert into w.t values (2); commit');
    expect(await source.direct('select count(*) from t')).toEqual([['2']]);
    await vi.waitFor(async () => expect(await source.connections()).toBe(0), WAIT);
  });
});

test('SIGHUP reloads, SIGTERM drains, and a start clears what a crash left', async () => {
  const [source, directory] = [await gatedSource(), temporaryDirectory()];
  const [dead, live] = [spawnSync('true').pid, process.pid].map((pid) => `nirv-${pid}-abcdef`);
  for (const name of [dead, live]) mkdirSync(join(directory, 'tmp', name, 'spill'), { recursive: true });
  const config = `dispatcher.temp_directory = "tmp"\nprotocol_adapters = [{ port = 0 }]\n`;
  writeFileSync(join(directory, 'nirv.toml'), config);
  const { child, printed, finished } = startNirv(directory, ['server']);
  const [, port] = await printed(/-p (\d+)/);
  expect(readdirSync(join(directory, 'tmp'))).toEqual([live]);
  const connect = async () => {
    const client = new pg.Client(`postgresql://ann@127.0.0.1:${port}/nirv`).on('error', () => undefined);
    return client.connect().then(() => client);
  };
  const [idle, reader, writer] = [await connect(), await connect(), await connect()];
  writeFileSync(
    join(directory, 'nirv.toml'),
    `${config}connectors.w = { connector_type = "PostgreSQL", writable = true, connection_string = "${source.config.connection_string}" }`,
  );
  child.kill('SIGHUP');
  await vi.waitFor(() => idle.query('select * from w.t'), WAIT);

  await writer.query('begin; insert into w.t values (1)');
  const reading = valueOf(reader, 'select n from w.gated');
  await source.reached();
  child.kill('SIGTERM');
  await vi.waitFor(() => expect(idle.query('select 1')).rejects.toThrow(), WAIT);
  await expect(connect()).rejects.toThrow();
  await source.open();
  await writer.query('commit');
  expect([await reading, (await finished).code, await source.direct('select * from t')]).toEqual([
    7,
    0,
    [['1']],
  ]);
});

test('a source that has gone silent is not waited for again, and comes back by itself', async () => {
  const { config } = await PLACES.PostgreSQL();
  const relay = await startRelay(Number(new URL(config.connection_string).port));
  const w = {
    ...config,
    connection_string: relay.url(config.connection_string),
    timeout_config: { connect_timeout: 2 },
  };
  const engine = await openEngine({ w });
  onTestFinished(() => engine.close().then(relay.stop));
  relay.stall();
  await expect(engine.checkSource('w')).rejects.toMatchObject({ code: '08001', detail: undefined });
  await expect(engine.checkSource('w')).rejects.toMatchObject({
    code: '08001',
    detail: expect.stringContaining('keeps trying'),
  });
  relay.resume();
  await vi.waitFor(() => engine.checkSource('w'), WAIT);
});

test("a PostgreSQL source's certificate is verified, and its password is in no error", async () => {
  const certificates = makeCertificates();
  const server = await startPostgres();
  onTestFinished(() => server.stop().then(certificates.remove));
  // The server writes the files itself, as it takes a key only from its own user.
  for (const [name, file] of Object.entries({
    'server.crt': certificates.server.cert_file,
    'server.key': certificates.server.key_file,
  }))
    await runSql(
      server.url(),
      `copy (select unnest(string_to_array('${readFileSync(file, 'utf8')}', E'\\n'))) to program 'umask 077; cat > ${name}'`,
    );
  for (const sql of ['alter system set ssl = on', 'select pg_reload_conf()']) await runSql(server.url(), sql);
  const attempt = async (options) => {
    const engine = await openEngine({
      w: { connector_type: 'PostgreSQL', connection_string: `${server.url()}?${options}` },
    });
    return engine.checkSource('w').finally(() => engine.close());
  };
  await vi.waitFor(() => attempt(`sslmode=verify-full&sslrootcert=${certificates.ca}`), WAIT);
  const { message, hint, detail } = await attempt(
    `sslmode=verify-full&sslrootcert=${certificates.stranger.cert_file}`,
  ).catch((error) => error);
  expect(message).toMatch(/certificate/);
  expect([message, hint, detail].join()).not.toContain(new URL(server.url()).password);
});
