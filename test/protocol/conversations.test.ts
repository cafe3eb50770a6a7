/** Each conversation is held with nirv and with real PostgreSQL, and the replies must match. */
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AWKWARD_VALUES } from '../../src/connectors/conformance/awkward-values.js';
import { createDatabase } from '../support/shared-postgres.js';
import { runSql } from '../support/postgres-server.js';
import { mockSource, startServer } from './test-server.js';
import {
  bind,
  closePortal,
  closeStatement,
  describePortal,
  describeStatement,
  execute,
  flush,
  int32,
  message,
  parse,
  query,
  sync,
  WireClient,
} from './wire-client.js';

const IDS = 'select id from shop.t order by id';
const NOT_UTF8 = Buffer.from([0x73, 0xf6, 0x6c]);
const run = (sql, binding = {}, types = []) => [
  parse(sql, { types }),
  bind(binding),
  describePortal(),
  execute(),
];

let server;
let url;

beforeAll(async () => {
  const columns = { id: 'int4', s: 'varchar(3)', price: 'numeric(6,2)' };
  const rows = [1, 2, 3, 4, 5].map((id) => [id, id === 3 ? null : `é${id}x`, `${id}.50`]);
  server = await startServer({ shop: mockSource({ t: { columns, rows, batch_rows: 2 } }) });
  url = await createDatabase();
  await runSql(
    url,
    `create schema shop;
     create table shop.t as
     select id, (case when id <> 3 then 'é' || id || 'x' end)::varchar(3) as s, (id + 0.5)::numeric(6,2) as price
     from generate_series(1, 5) id`,
  );
});

afterAll(() => server.stop());

/** Wording is nirv's own, and so is whether a warning is given. */
function essence(replies) {
  return replies
    .filter(({ type }) => type !== 'N')
    .map((reply) => {
      if (reply.type === 'E') return `E ${reply.severity} ${reply.code}`;
      return JSON.stringify(
        reply.type === 'D'
          ? reply.cells.map((cell) => cell && cell.toString('latin1'))
          : Object.values(reply),
      );
    });
}

/** Everything is sent at once, as by a client that pipelines. */
async function hold(client, messages) {
  const replies = await client.send(...messages, query('select 1 as alive'), message('X')).until();
  return essence(replies);
}

async function compare(messages) {
  const judge = new pg.Client(url);
  await judge.connect();
  const expected = await hold(WireClient.adopt(judge), messages);
  expect(expected.at(-1)).toMatch(/"Z"/);
  expect(await hold(await WireClient.logIn(server.port), messages)).toEqual(expected);
}

const SIMPLE = {
  'rows with modifiers and NULLs': [query('select * from shop.t order by id')],
  'computed numerics, which have no modifier': [
    query('select price * 2 as twice, sum(price) over () as total from shop.t order by 1'),
  ],
  'no rows': [query('select id from shop.t where id > 9')],
  'no columns': [query('select from shop.t')],
  'untyped literals': [query("select 'a', null")],
  'empty queries': [query(''), query(' ; ;'), query('-- nothing')],
  'several statements': [query(`select 1 as a; ${IDS}; show timezone;`)],
  'an error among several statements': [query('select 1; select nope; select 2')],
  'a syntax error among several statements': [query('select 1; selec 2')],
  'text that is not UTF-8': [query(Buffer.concat([Buffer.from("select '"), NOT_UTF8, Buffer.from("'")]))],
  'settings that the client tracks': [
    query("set timezone = 'Asia/Tokyo'"),
    query("select timestamptz '2024-01-01 00:00+00' as at"),
    query("set timezone = 'Asia/Tokyo'; set application_name = 'report'"),
    query('reset timezone'),
  ],
  'a transaction': ['begin', 'select 1', 'commit'].map(query),
  'a failed transaction': ['begin', 'select nope', 'select 1', '', 'commit'].map(query),
  'a syntax error in a transaction': ['begin', 'selec', 'select 1', 'rollback'].map(query),
  'copy data outside a copy': [message('d', Buffer.from('x')), message('c')],
};

const EXTENDED = {
  'the usual sequence': [...run('select * from shop.t where id > $1 order by id', { values: ['3'] }), sync],
  'inferred parameter types': [
    parse('select s, $4::date as day from shop.t where id = $1 and price > $2 and upper(s) = $3'),
    describeStatement(),
    sync,
  ],
  'a parameter with nothing to infer from': [
    parse('select $1'),
    describeStatement(),
    bind({ values: ['x'] }),
    execute(),
    sync,
  ],
  'a parameter compared with varchar, which is text': [
    parse('select id from shop.t where s = $1'),
    describeStatement(),
    sync,
  ],
  'declared parameter types': [
    parse('select $1, $2 + 1, $3::int2', { types: [20, 0, 705] }),
    describeStatement(),
    sync,
  ],
  'a declared parameter that is not used': [
    ...run('select 1', { values: ['5'] }, [23]),
    describeStatement(),
    sync,
  ],
  'parameters in LIMIT and in an array': [
    ...run('select id from shop.t where id = any($1) order by id limit $2', { values: ['{2,4,5}', '2'] }),
    describeStatement(),
    sync,
  ],
  'a parameter longer than its column': [
    ...run('select id from shop.t where s = $1 or price = $2', { values: ['é1xyz', '2.501'] }),
    sync,
  ],
  'NULL and empty parameters': [
    ...run("select $1::text is null as a, $2::text = '' as b", { values: [null, ''] }),
    sync,
  ],
  'mixed formats': [
    ...run('select id, s, price from shop.t where id between $1 and $2 order by id', {
      formats: [1, 0],
      values: [int32(2), '3'],
      results: [1, 0, 1],
    }),
    sync,
  ],
  'a parameter in the time zone of the session': [
    query("set timezone = 'Asia/Tokyo'"),
    ...run('select $1::timestamptz as at', { values: ['2024-01-01 09:00'], results: [1] }),
    sync,
  ],
  'a named statement, run twice': [
    ...[parse('select s from shop.t where id = $1', { name: 'a' }), sync],
    ...['1', '3'].flatMap((id) => [bind({ name: 'a', values: [id] }), execute(), sync]),
    ...[closeStatement('a'), bind({ name: 'a', values: ['1'] }), sync],
  ],
  'a statement with no rows': [...run("set application_name = 'x'"), describeStatement(), sync],
  'a command that is run twice': [...run('reset all'), execute(), sync],
  SHOW: [...run('show timezone'), sync],
  'an empty statement': [...run(''), describeStatement(), execute(), sync],
  'row limits': [parse(IDS), bind(), execute('', 1), execute('', 3), execute('', 3), execute('', 3), sync],
  'a row limit that just fits': [parse(IDS), bind(), execute('', 5), execute('', 5), sync],
  'a negative row limit': [parse(IDS), bind(), execute('', -1), sync],
  'a portal that Sync closes': [
    parse(IDS),
    bind({ portal: 'p' }),
    execute('p', 1),
    sync,
    execute('p', 1),
    sync,
  ],
  'a portal that outlives Sync in a transaction': [
    ...[query('begin'), parse(IDS), bind({ portal: 'p' }), execute('p', 2), sync, query('select 1')],
    ...[execute('p', 2), sync, query('commit; begin'), execute('p', 2), sync, query('rollback')],
  ],
  'two portals in turn': [
    parse(IDS),
    bind({ portal: 'p' }),
    bind({ portal: 'q' }),
    ...['p', 'q', 'p', 'q'].map((name) => execute(name, 2)),
    sync,
  ],
  'a portal in a failed transaction': [
    ...[query('begin'), parse(IDS), bind({ portal: 'p' }), execute('p', 1), sync, query('select nope')],
    ...[execute('p', 1), sync, parse(IDS), sync, ...run('rollback'), sync],
  ],
  'a portal that outlives its statement': [
    parse(IDS, { name: 'a' }),
    bind({ name: 'a' }),
    closeStatement('a'),
    execute(),
    sync,
  ],
  'a closed portal': [parse(IDS), bind(), execute('', 1), closePortal(), execute(), sync],
  'closing what does not exist': [closeStatement('x'), closePortal('x'), sync],
  'using what does not exist': [
    bind({ name: 'x' }),
    describeStatement('x'),
    describePortal('x'),
    execute('x'),
    bind(),
  ].flatMap((each) => [each, sync]),
  'names that are taken': [
    parse(IDS, { name: 'a' }),
    parse(IDS, { name: 'a' }),
    sync,
    bind({ name: 'a', portal: 'p' }),
    bind({ name: 'a', portal: 'p' }),
    sync,
  ],
  'a simple query, which drops the unnamed statement': [parse(IDS), sync, query('select 1'), bind(), sync],
  'a failed Parse, which drops the unnamed statement': [parse(IDS), parse('selec'), sync, bind(), sync],
  'DISCARD ALL': [parse(IDS, { name: 'a' }), sync, query('discard all'), bind({ name: 'a' }), sync],
  'recovery at Sync': [
    ...run('select 1'),
    ...run('select nope'),
    ...run('select 2'),
    flush,
    query('select 3'),
    sync,
    ...run('select 4'),
    sync,
  ],
  'several commands in one statement': [parse('select 1; select 2'), sync],
  'an error of the protocol in a transaction': [
    query('begin'),
    execute('x'),
    sync,
    query('select 1'),
    query('rollback'),
  ],
  'bad parameters': [
    parse('select $1::int4, $2::text, 3', { name: 'a' }),
    ...[
      { values: ['1'] },
      { values: ['x', ''] },
      { values: ['9999999999', ''] },
      { values: ['1', NOT_UTF8] },
      { values: ['1', 'a\0b'] },
      { values: ['12345', ''], formats: [1] },
      { values: ['1', ''], formats: [0, 0, 0] },
      { values: ['1', ''], formats: [2] },
      { values: ['1', ''], results: [0, 0] },
    ].flatMap((binding) => [bind({ name: 'a', ...binding }), sync]),
  ],
  'a long pipeline': [
    parse('select $1::int4 + 1 as n'),
    ...Array.from({ length: 300 }, (_, n) => [bind({ values: [String(n)] }), execute()]).flat(),
    sync,
  ],
};

describe('the simple query protocol', () => {
  it.each(Object.entries(SIMPLE))('%s', (_title, messages) => compare(messages));
});

describe('the extended query protocol', () => {
  it.each(Object.entries(EXTENDED))('%s', (_title, messages) => compare(messages));

  it.each(Object.entries(AWKWARD_VALUES))('%s parameters and results', (type, values) =>
    compare([
      parse(`select $1::${type} as v`),
      describeStatement(),
      ...[...values, null].flatMap((value) =>
        [0, 1].flatMap((format) => [bind({ values: [value], results: [format] }), execute()]),
      ),
      sync,
    ]),
  );
});

const queries = (...texts) => texts.map((text) => query(text));

const IMPLICIT_TRANSACTIONS = {
  'an error undoes an earlier SET': queries("set application_name = 'x'; select nope"),
  'an error undoes a SET since the last Sync': [...run("set timezone = 'Asia/Tokyo'"), execute('x'), sync],
  'COMMIT keeps what came before it': queries(
    "set application_name = 'x'; commit; set application_name = 'y'; select nope",
  ),
  'BEGIN takes in what came before it': queries("set application_name = 'x'; begin", 'rollback'),
  'SET LOCAL lasts to the end of the string': queries("set local timezone = 'Asia/Tokyo'; show timezone"),
  'a savepoint needs a block': queries('select 1; savepoint a'),
  'a portal outlives going back to a later savepoint': [
    ...[query('begin'), parse(IDS), bind({ portal: 'p' }), execute('p', 2), sync],
    ...queries('savepoint a', 'select nope', 'rollback to a'),
    ...[execute('p', 2), sync, query('rollback and chain'), execute('p', 2), sync, query('rollback')],
  ],
};

const SQL_STATEMENTS = {
  'PREPARE, EXECUTE and DEALLOCATE': queries(
    'prepare a (int4) as select s from shop.t where id = $1',
    ...['execute a (2)', 'prepare a as select 1', 'deallocate a', 'execute a (2)', 'deallocate a'],
  ),
  'EXECUTE through a portal': [query(`prepare a as ${IDS}`), ...run('execute a', { results: [1] }), sync],
  'Bind finds what PREPARE made': [
    query('prepare a as select s from shop.t where id = $1'),
    ...[describeStatement('a'), bind({ name: 'a', values: ['2'] }), execute(), sync],
    ...[parse(IDS, { name: 'a' }), sync, closeStatement('a'), sync, query('execute a (2)')],
  ],
  'DEALLOCATE finds what Parse made': [
    ...['a', 'b', 'c'].map((name) => parse(IDS, { name })),
    ...[sync, query('deallocate a'), bind({ name: 'a' }), sync, bind({ name: 'b' }), sync],
    ...[...run('deallocate all'), bind(), sync, bind({ name: 'c' }), sync],
  ],
};

const CURSORS = {
  'FETCH, MOVE and CLOSE': queries(
    `begin; declare c no scroll cursor for ${IDS}`,
    ...[
      'fetch 1 from c',
      'move 2 in c',
      'fetch all c',
      'fetch c',
      'move c',
      'close c',
      'fetch c',
      'rollback',
    ],
  ),
  'a cursor needs a block': queries(`declare c cursor for ${IDS}`, 'fetch c'),
  'a cursor ends with its string': queries(`declare c cursor for ${IDS}; fetch 2 c`, 'fetch c'),
  'a cursor ends with its savepoint': queries(
    `begin; declare c cursor for ${IDS}; savepoint a; declare d cursor for ${IDS}; fetch c`,
    ...['rollback to a', 'fetch c', 'fetch d', 'rollback'],
  ),
  'WITH HOLD': queries(
    `begin; declare c cursor with hold for ${IDS}; declare d cursor for ${IDS}; fetch c; commit`,
    ...['fetch 2 c', 'fetch d', 'close all', 'fetch c'],
  ),
  'a binary cursor, whose format Bind overrides': [
    ...queries(`begin; declare c binary cursor for ${IDS}`, 'fetch 2 c'),
    ...[...run('fetch 2 c'), sync, query('commit')],
  ],
  'a cursor with a parameter, described as a portal': [
    query('begin'),
    ...run('declare "c""" cursor for select id, s from shop.t where id > $1 order by 1', { values: ['1'] }),
    ...[describePortal('c"'), parse('fetch 3 "c"""'), bind(), execute('', 2), execute('', 2), sync],
    query('commit'),
  ],
};

const COPIED = [
  String.raw`select id, s, v from shop.t join (values (1, ''), (2, E'a\tb\n\r\b\f\x0b\x01'),
    (3, 'x,"y";''z'' \'), (4, '\N'), (5, 'nil')) tricky (id, v) using (id) order by id`,
  'select id as "a,\tb" from shop.t where id > 9',
  'select from shop.t',
  "select '\\.' as v",
];

const COPY_OPTIONS = [
  'format text',
  "header, delimiter ';', null 'nil'",
  'format csv',
  "format csv, header, null 'nil', delimiter ';'",
  "format csv, quote '''', escape '\\'",
  'format csv, header, force_quote *',
  'format binary',
];

const COPIES = {
  ...Object.fromEntries(
    COPY_OPTIONS.map((options) => [
      options,
      COPIED.map((select) => query(`copy (${select}) to stdout (${options})`)),
    ]),
  ),
  'a table, and some of its columns': queries(
    'copy shop.t to stdout',
    'copy shop.t (s, id) to stdout csv force quote s',
  ),
  'a portal, which ignores its row limit and formats': [
    ...[parse('copy shop.t to stdout'), describeStatement(), bind({ results: [1] }), describePortal()],
    ...[execute('', 2), execute(), sync],
  ],
  'among other statements': queries('select 1; copy shop.t to stdout; select 2'),
};

describe.each([
  ['implicit transactions', IMPLICIT_TRANSACTIONS],
  ['statements prepared in SQL', SQL_STATEMENTS],
  ['cursors', CURSORS],
  ['COPY TO STDOUT', COPIES],
])('%s', (_group, conversations) => {
  it.each(Object.entries(conversations))('%s', (_title, messages) => compare(messages));
});

it.each(Object.entries(AWKWARD_VALUES))('copies %s in each format', (type, values) => {
  const rows = values.map((value) => `('${value.replaceAll("'", "''")}'::${type})`);
  const copy = (format) => query(`copy (values ${rows}, (null)) to stdout (format ${format})`);
  return compare(['text', 'csv', 'binary'].map(copy));
});
