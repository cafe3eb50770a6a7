import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import TOML from '@iarna/toml';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../src/index.js';
import Database from '../../src/library/sqlite/index.js';
import { startMysqlServer } from '../protocol/mysql/server.js';
import { startServer } from '../protocol/test-server.js';
import { connectJudge } from '../support/judge.js';
import { PLACES, temporaryDirectory } from './places.js';

async function serve(start) {
  const place = await PLACES.PostgreSQL();
  await place.direct('create table t (id serial primary key, s text, d numeric(6,2))');
  const connectors = { w: place.config, mock: { connector_type: 'Mock' } };
  const server = await start?.(connectors);
  onTestFinished(() => server?.stop());
  return {
    ...place,
    connectors,
    port: server?.port,
    ids: async () => (await place.direct('select id from t order by id')).join(),
  };
}

describe("PostgreSQL's protocol", () => {
  async function connect() {
    const place = await serve(startServer);
    const client = new pg.Client({ host: '127.0.0.1', port: place.port, user: 'ann', database: 'nirv' }).on(
      'error',
      () => undefined,
    );
    await client.connect();
    return { ...place, client };
  }
  const copy = async (client, sql, pieces) => {
    const stream = client.query(copyFrom(sql));
    await pipeline(Readable.from(pieces), stream);
    return stream.rowCount;
  };

  test('counts rows and takes parameters', async () => {
    const { client } = await connect();
    expect(
      await client.query('insert into w.t (s, d) values ($1, $2), ($1, 2) returning id', ['a', '1.5']),
    ).toMatchObject({ command: 'INSERT', rowCount: 2, rows: [{ id: 1 }, { id: 2 }] });
    expect(await client.query('update w.t set d = d + $1 where id = $2', [1, 2])).toMatchObject({
      command: 'UPDATE',
      rowCount: 1,
    });
    expect(await client.query('delete from w.t')).toMatchObject({ command: 'DELETE', rowCount: 2 });
    await expect(client.query('delete from mock.users')).rejects.toMatchObject({ code: '25006' });
  });

  test('the statements of one message stand or fall together', async () => {
    const { client, ids } = await connect();
    await expect(
      client.query('insert into w.t values (1); insert into w.t values (1)'),
    ).rejects.toMatchObject({ code: '23505' });
    await client.query('insert into w.t values (2); insert into w.t values (3)');
    expect(await ids()).toBe('2,3');
  });

  test('a commit that the source refuses is the answer to its statement', async () => {
    const { client, direct, ids } = await connect();
    await direct('alter table t add unique (s) deferrable initially deferred');
    for (const values of [undefined, ['a']])
      await expect(
        client.query(`insert into w.t (s) values (${values ? '$1' : "'a'"}), ('a')`, values),
      ).rejects.toMatchObject({ code: '23505' });
    expect(await ids()).toBe('');
  });

  test('a client that vanishes is rolled back', async () => {
    const { client, ids, openTransactions } = await connect();
    await client.query('begin; insert into w.t values (1)');
    client.connection.stream.destroy();
    await vi.waitFor(async () => expect(await openTransactions()).toBe(0), 20_000);
    expect(await ids()).toBe('');
  });

  test('COPY FROM STDIN reads what PostgreSQL reads, and refuses what it refuses', async () => {
    const { client, direct, config } = await connect();
    const judge = await connectJudge(config.connection_string);
    onTestFinished(() => judge.end());
    await direct('create table j (like t)');
    const cases = [
      ['', '1\ta\\tb\\\\\\n\\101\\x42\\q\t\\N\n2\t\\\\N\t1.5\n3\t\\303\\251é😀\t2'],
      ['', '1\ta\\\nb\t1\r\n2\t\t2\r\n'],
      ['', '1\ta\t1\n\\.\n'],
      ['', '1\ta\rb\t1\n'],
      ['', '1\ta\n'],
      ['', '1\ta\t1\t2\n'],
      ['', '1\t\\000\t1\n'],
      ['', '1\t\\xff\t1\n'],
      ['', 'x\ta\t1\n'],
      ['', ''],
      [`(delimiter '|', null 'é')`, '1|é|é\n2|a\\|b|1\n'],
      ['csv header', 'id,s,d\r\n1,"a,""b""\r\nc",\r\n2,"",1\r\n3,,"2"\r\n4,a"b,c"d,3'],
      ['csv', '1,"a\n'],
      ['csv', '1,\\N,1\n2,"\\.",2\n'],
      [`(format csv, quote '''', escape '\\', null 'NA')`, "1,'a\\'b\\\\c\\d',NA\n2,'NA',1\n"],
    ];
    for (const [options, text] of cases) {
      const outcome = async (by, table) => [
        await copy(
          by,
          `copy ${table} from stdin ${options}`,
          [...Buffer.from(text)].map((byte) => Buffer.of(byte)),
        ).catch(({ code }) => code),
      ];
      expect([await outcome(client, 'w.t'), await direct('delete from t returning *')], text).toEqual([
        await outcome(judge, 'j'),
        await direct('delete from j returning *'),
      ]);
    }

    await direct(
      `insert into j select g, repeat('é"\n\\', g % 50), nullif(g % 7, 0) / 4.0 from generate_series(1, 20000) g`,
    );
    for (const format of ['text', 'csv', 'binary']) {
      const pieces = await judge.query(copyTo(`copy j to stdout (format ${format})`)).toArray();
      expect(await copy(client, `copy w.t from stdin (format ${format})`, pieces)).toBe(20000);
      expect(await direct('(table t except all table j) union all (table j except all table t)')).toEqual([]);
      await direct('truncate t');
      if (format === 'binary')
        await expect(
          copy(client, 'copy w.t from stdin binary', [Buffer.concat(pieces).subarray(0, -5)]),
        ).rejects.toMatchObject({ code: '22P04' });
    }
    await expect(copy(client, 'copy w.t from stdin', ['1\ta\t1.005\n'])).rejects.toMatchObject({
      code: '22003',
    });
    await expect(copy(client, 'copy w.t from stdin', ['1\ta\t1\n\\.\n2\tb\t2\n'])).rejects.toMatchObject({
      code: '22P04',
    });
  });

  test('a COPY that its client gives up, or that runs out of time, stores nothing', async () => {
    const { client, ids } = await connect();
    async function* broken() {
      yield Array.from({ length: 50_000 }, (_, id) => `${id}\tsome text\t1\n`).join('');
      throw new Error('no more');
    }
    await expect(copy(client, 'copy w.t from stdin', broken())).rejects.toThrow();
    await client.query('set statement_timeout = 200');
    await expect(copy(client, 'copy w.t from stdin', new Readable({ read() {} }))).rejects.toMatchObject({
      code: '57014',
    });
    expect((await client.query('reset statement_timeout; select 1 x'))[1].rows).toEqual([{ x: 1 }]);
    expect(await ids()).toBe('');
  });
});

describe("MySQL's protocol", () => {
  async function connect() {
    const place = await serve(startMysqlServer);
    const client = await createConnection({
      host: '127.0.0.1',
      port: place.port,
      user: 'ann',
      database: 'w',
      multipleStatements: true,
    });
    return { ...place, client: client.on('error', () => undefined) };
  }

  test('gives counts, new keys and its own error numbers', async () => {
    const { client } = await connect();
    await client.query(
      'create table k (id int auto_increment primary key, s varchar(3) not null) engine = InnoDB',
    );
    expect((await client.execute('insert into k (s) values (?)', ['a']))[0]).toMatchObject({
      affectedRows: 1,
      insertId: 1,
    });
    expect((await client.query("insert into k (s) values ('b'), ('c')"))[0]).toMatchObject({
      affectedRows: 2,
      insertId: 2,
    });
    expect((await client.query('select row_count() c, last_insert_id() k'))[0]).toEqual([{ c: 2, k: 2 }]);
    expect(
      (
        await client.query(
          'update k join mock.users u on u.id = k.id set k.s = left(u.name, 3) where u.id > 1',
        )
      )[0].affectedRows,
    ).toBe(2);
    expect((await client.execute('delete from k where id = ?', [1]))[0].affectedRows).toBe(1);
    const numbers = { "values (2, 'x')": 1062, 'values (7, null)': 1048, "values (7, 'long')": 1406 };
    for (const [rows, errno] of Object.entries(numbers))
      await expect(client.query(`insert into k ${rows}`)).rejects.toMatchObject({ errno });
  });

  test('with autocommit off, changes wait for COMMIT, and an error undoes only its statement', async () => {
    const { client, ids } = await connect();
    await client.query('set autocommit = 0; insert into t (id) values (1)');
    await expect(client.query('insert into t (id) values (2), (1)')).rejects.toMatchObject({ errno: 1062 });
    await client.query('savepoint a; insert into t (id) values (3); rollback to a');
    expect(await ids()).toBe('');
    await client.query(
      'commit; insert into t (id) values (4); rollback; insert into t (id) values (5); begin',
    );
    expect(await ids()).toBe('1,5');
    await client.query('insert into t (id) values (6); set autocommit = 1');
    expect(await ids()).toBe('1,5,6');
  });

  test('READ ONLY lasts for a transaction or for the session', async () => {
    const { client } = await connect();
    await expect(client.query('set transaction read only; begin; delete from t')).rejects.toMatchObject({
      errno: 1792,
    });
    await client.query('rollback; delete from t; set session transaction read only; begin; commit');
    await expect(client.query('delete from t')).rejects.toMatchObject({ errno: 1792 });
    await expect(client.query('set sql_safe_updates = 1; delete from t')).rejects.toMatchObject({
      errno: 1175,
    });
  });
});

test('nirv/sqlite writes as better-sqlite3 does', async () => {
  const { connectors, ids } = await serve();
  const file = join(temporaryDirectory(), 'nirv.toml');
  writeFileSync(file, TOML.stringify({ connectors }));
  const [database, reader] = [new Database(file), new Database(file, { readonly: true })];
  onTestFinished(() => void [database.close(), reader.close()]);
  const insert = database.prepare('insert into main.t (s, d) values (@s, @d)');
  expect([database.readonly, reader.readonly, insert.readonly, insert.reader]).toEqual([
    false,
    true,
    false,
    false,
  ]);
  expect(insert.run({ s: 'a', d: 1.5 })).toEqual({ changes: 1, lastInsertRowid: 1 });
  const both = database.transaction((id) => [
    insert.run({ s: 'b', d: 2 }),
    database.prepare('insert into t (id) values (?)').run(id),
  ]);
  expect(() => both(1)).toThrow(expect.objectContaining({ code: 'SQLITE_CONSTRAINT_UNIQUE' }));
  both(9);
  expect(await ids()).toBe('1,3,9');
  expect(database.prepare('delete from t where id > ? returning id').pluck().all(3)).toEqual([9]);
  expect(database.prepare('select changes()').pluck().get()).toBe(1);
  for (const attempt of [() => reader.exec('delete from t'), () => database.exec('delete from mock.users')])
    expect(attempt).toThrow(expect.objectContaining({ code: 'SQLITE_READONLY' }));
});

test('a call of the library is one transaction', async () => {
  const { connectors, ids } = await serve();
  const nirv = await open({ connectors });
  onTestFinished(() => nirv.close());
  expect(await nirv.query('insert into w.t values ($1)', { parameters: [1] })).toEqual({
    columns: [],
    rows: [],
    rowCount: 1,
  });
  await expect(nirv.query('insert into w.t values (2); insert into w.t values (1)')).rejects.toMatchObject({
    code: '23505',
  });
  await expect(nirv.query('begin; insert into w.t values (3)')).rejects.toMatchObject({ code: '25001' });
  expect((await nirv.query('insert into w.t values (4); select max(id) from w.t')).rows).toEqual([
    { max: 4 },
  ]);
  expect(await ids()).toBe('1,4');
});
