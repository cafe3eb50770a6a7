import { join } from 'node:path';
import { Table } from 'apache-arrow';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import * as api from '../../src/index.js';
import { workspace } from '../cli/workspace.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const { open, NirvError } = api;

const CONFIG = {
  connectors: {
    mock: {
      connector_type: 'Mock',
      parameters: {
        tables: {
          endless: { columns: { n: 'int8' }, row_count: 1e12 },
          large: { columns: { n: 'int8' }, row_count: 50_000 },
          failing: { columns: { n: 'int8' }, row_count: 50_000, fail_after: 30_000 },
        },
      },
    },
  },
};

let nirv;
beforeAll(async () => void (nirv = await open(CONFIG)));
afterAll(() => nirv.close());

async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(batch);
  return new Table(all);
}

const valueOf = async (sql, ...parameters) => (await nirv.query(sql, { parameters })).rows[0].v;

it('exports no more than it promises', () => {
  expect(Object.keys(api).sort()).toEqual(['NirvError', 'open']);
});

describe('open', () => {
  it('takes a path, from which the paths in the file start', async () => {
    const directory = await workspace({
      'nirv.toml': 'connectors.files = { connector_type = "File", parameters = { base_path = "data" } }',
      'data/a.csv': 'word\nhello\n',
    });
    const opened = await open(join(directory, 'nirv.toml'));
    try {
      expect((await opened.query('select * from files.a')).rows).toEqual([{ word: 'hello' }]);
    } finally {
      await opened.close();
    }
  });

  it('refuses a wrong config', async () => {
    await expect(open({ conectors: {} })).rejects.toMatchObject({
      code: 'F0000',
      hint: 'Did you mean "connectors"?',
    });
  });
});

describe('query', () => {
  it('gives columns and rows, keeping columns that share a name', async () => {
    const sql =
      'select u.name, p.name, price from mock.users u join mock.products p using (id) where id = $1';
    expect(await nirv.query(sql, { parameters: [2] })).toEqual({
      columns: [
        { name: 'name', type: 'text', nullable: true },
        { name: 'name_2', type: 'text', nullable: true },
        { name: 'price', type: 'numeric(10,2)', nullable: true },
      ],
      rows: [{ name: 'Bob Smith', name_2: 'Coffee Mug', price: '12.50' }],
    });
  });

  it('gives the columns of a result with no rows', async () => {
    expect(await nirv.query('select id from mock.users where id < 0')).toMatchObject({
      columns: [{ name: 'id' }],
      rows: [],
    });
  });

  it.each([
    ['null::int', null],
    ['true', true],
    ['7', 7],
    ['9007199254740993', 9007199254740993n],
    ['0.5::float8', 0.5],
    ['9007199254740993.010', '9007199254740993.010'],
    ["'\\x00ff'::bytea", new Uint8Array([0, 255])],
    ["date '2024-02-29'", '2024-02-29'],
    ["timestamp '2024-01-01 00:00:00.000001'", '2024-01-01 00:00:00.000001'],
    ["interval '1 month 2 hours'", '1 mon 02:00:00'],
    [`'{"id": 9007199254740993}'::jsonb`, '{"id": 9007199254740993}'],
    ["array[date '2024-01-01', null]", ['2024-01-01', null]],
  ])('gives %s without loss', async (expression, expected) => {
    expect(await valueOf(`select ${expression} as v`)).toEqual(expected);
  });

  it.each([
    ['$1', "it's", "it's"],
    ['$1::int', null, null],
    ['not $1', true, false],
    ['$1 / 2', 7, 3],
    ['$1 * 3', 0.1, '0.3'],
    ['$1 + 1', 2 ** 31, 2147483649n],
    ['$1 + 1', 9007199254740993n, 9007199254740994n],
    ['$1 + 1', 10n ** 20n, '100000000000000000001'],
    ["date '2024-03-01' - $1::date", '2024-02-01', 29],
    ['$1', new Date('2024-01-01T12:00:00.123Z'), '2024-01-01 12:00:00.123+00'],
    ['$1', new Uint8Array([1, 2]), new Uint8Array([1, 2])],
    ['2 = any($1)', [1, 2], true],
    ['$1::text[]', ['a,"b"', 'NULL', null], ['a,"b"', 'NULL', null]],
  ])('computes %s of %s', async (expression, parameter, expected) => {
    expect(await valueOf(`select ${expression} as v`, parameter)).toEqual(expected);
  });

  it.each([[undefined], [{}], [new Date(NaN)], [[[1]]]])('refuses the parameter %s', async (parameter) => {
    await expect(valueOf('select $1 as v', parameter)).rejects.toThrow('parameter $1 has no SQL value');
  });

  it('applies a SET to its own call only', async () => {
    const sql = "select timestamptz '2024-01-01 00:00+00' as v";
    expect(await valueOf(`set timezone = 'Asia/Tokyo'; ${sql}`)).toBe('2024-01-01 09:00:00+09');
    expect(await valueOf(sql)).toBe('2024-01-01 00:00:00+00');
  });

  it('drops no result unseen', async () => {
    await expect(nirv.query('select 1; select 2')).rejects.toThrow('only the last statement');
  });

  it('rejects with a NirvError', async () => {
    const error = await nirv.query('select nme from mock.users').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(NirvError);
    expect(error).toMatchObject({ code: '42703', position: 8, hint: 'Did you mean "name"?' });
  });

  it('is cancelled by its signal', async () => {
    for (const signal of [AbortSignal.abort(), AbortSignal.timeout(100)]) {
      await expect(nirv.query('select sum(n) from mock.endless', { signal })).rejects.toMatchObject({
        code: '57014',
      });
    }
  });
});

describe('stream', () => {
  it('gives Arrow batches', async () => {
    const table = await collect(nirv.stream('select n from mock.large'));
    expect(table.numRows).toBe(50_000);
    expect(table.getChild('n').at(-1)).toBe(50_000n);
    expect(table.schema.fields[0].metadata.get('nirv.type')).toBe('bigint');
  });

  it('names the fields as the query does, with rows or without', async () => {
    for (const limit of [0, 1]) {
      const table = await collect(nirv.stream(`select name as who, id from mock.users limit ${limit}`));
      expect([table.numRows, table.schema.names]).toEqual([limit, ['who', 'id']]);
    }
  });

  it('throws when the source fails midway', async () => {
    await expect(collect(nirv.stream('select n from mock.failing'))).rejects.toThrow(
      'failed after 30000 rows',
    );
  });

  it("gives back the source's only connection when the loop is left", async () => {
    const url = await createDatabase();
    await runSql(
      url,
      'create view many as select generate_series(1, 1000000000) as n; create table one as select 1 as n',
    );
    const shop = {
      connector_type: 'PostgreSQL',
      connection_string: url,
      pool_config: { max_connections: 1 },
    };
    const opened = await open({ connectors: { shop } });
    onTestFinished(() => opened.close());
    for await (const batch of opened.stream('select n from shop.many')) if (batch.numRows > 0) break;
    expect((await opened.query('select n from shop.one')).rows).toEqual([{ n: 1 }]);
  });
});

describe('close', () => {
  it('fails the running query and later ones, and may be repeated', async () => {
    const opened = await open(CONFIG);
    const batches = opened.stream('select n from mock.endless')[Symbol.asyncIterator]();
    await batches.next();
    await opened.close();
    await expect(collect({ [Symbol.asyncIterator]: () => batches })).rejects.toBeInstanceOf(NirvError);
    await expect(opened.query('select 1')).rejects.toBeInstanceOf(NirvError);
    await opened.close();
  });
});
