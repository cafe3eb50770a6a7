import { afterAll, expect, test } from 'vitest';
import { open } from '../../src/index.js';
import { readSteps } from '../../src/library/script/run-script.js';
import { PLACES } from '../writes/places.js';

const nirv = await open({ connectors: { mock: { connector_type: 'Mock' } } });
afterAll(() => nirv.close());

const textsOf = async (script, options = {}) => (await readSteps(script, options)).map(({ sql }) => sql);

async function failureOf(script) {
  let failure;
  await nirv
    .run(script, { onStatement: (report) => (failure = report.failure) })
    .catch(({ code }) => expect(code).toBe('P0004'));
  return failure && [failure.message, ...failure.rows.map((row) => row.join())];
}

test('a semicolon ends a statement only outside strings, names and comments', async () => {
  const statements = [
    `select 'é;''😀', "a;b"`,
    `select E'\\';', $$;$$, $x$ $$; $x$`,
    `select /* ; /* ; */ ; */ 1 -- ;\n+ 1`,
    `select '\x01\\', '/*-no~tag-*/'`,
  ];
  expect(await textsOf(`\uFEFF;;${statements.join(';\r\n')};\n-- the end`)).toEqual(statements);
  await expect(textsOf(`select 'open; select 2`)).rejects.toMatchObject({ code: '42601' });
});

test('statements are chosen by number, name and word', async () => {
  const script = `/*-load~orders-*/ select 1; /*-load~users-*/ values (2); /*------*/ select 'values'; /*-report-*/ values (4)`;
  const numbers = async (options) => (await nirv.run(script, options)).map(({ number }) => number).join();
  expect(await numbers({})).toBe('1,2,3,4');
  expect(await numbers({ range: '1,3-' })).toBe('1,3,4');
  expect(await numbers({ name: 'LOAD*users' })).toBe('2');
  expect(await numbers({ keyword: 'VALUES', range: '-3' })).toBe('2');
  for (const options of [{ range: '5' }, { range: '3-2' }, { range: '' }, { name: 'nope' }])
    await expect(numbers(options)).rejects.toMatchObject({ code: '22023' });
});

test('a variable stays one value or one name', async () => {
  const variables = { s: `x'; select "`, n: '-5', zip: '007' };
  expect(await textsOf(`select :s, :"s", 1 -:n, :'n', :zip, ':s', 1::text, a[1:b]`, { variables })).toEqual([
    `select 'x''; select "', "x'; select """, 1 - (-5), '-5', '007', ':s', 1::text, a[1:b]`,
  ]);
  await expect(textsOf('select 1;\nselect :nn', { variables })).rejects.toThrow(
    'line 2: the variable "nn" has no value',
  );
});

test('a check that could never fail is refused before anything runs', async () => {
  for (const tag of [
    '/*-qa-emtpy-*/ select 1',
    '/*-qa-diff~tol=1-*/ select 1',
    '/*-qa-diff~tolerance=x-*/ select 1',
    'select 1; /*-qa-empty-*/',
    '/*-a-*/ select 1 /*-qa-empty-*/ select 2',
  ])
    await expect(textsOf(tag)).rejects.toMatchObject({ code: '42601' });
  await expect(nirv.run('/*-qa-empty-*/ set timezone = utc')).rejects.toThrow('returns rows');
});

test('qa-empty shows the rows', async () => {
  expect(await failureOf('/*-qa-empty~x-*/ select id from mock.users where id < 0')).toBeUndefined();
  expect(await failureOf('/*-qa-empty~x-*/ select id from mock.users where id < 3')).toEqual([
    'it returned 2 rows',
    '1',
    '2',
  ]);
});

test('qa-diff compares partitions exactly, or within a tolerance', async () => {
  const diff = (options, rows) => failureOf(`/*-qa-diff~x~${options}-*/ values ${rows}`);
  const near = `('a', 'k', 100), ('b', 'k', 100.5), ('a', 'n', null), ('b', 'n', null)`;
  expect(await diff('', near)).toEqual([
    'its partitions differ for 1 of 2 keys',
    'a,k,100,differs in column3',
    'b,k,100.5,differs in column3',
  ]);
  for (const tolerance of ['0.5', '0.5%']) expect(await diff(`tolerance=${tolerance}`, near)).toBeUndefined();
  for (const tolerance of ['0.49', '0.49%'])
    expect(await diff(`tolerance=${tolerance}`, near)).toHaveLength(3);
  expect(await diff('', `('a', 9007199254740993), ('b', 9007199254740992)`)).toHaveLength(3);
  expect(await diff('tolerance=9', `('a', 0), ('b', null)`)).toHaveLength(3);
  expect(await diff('', `('a', 1), ('a', 1), ('b', 1)`)).toContain('b,1,the key repeats in a partition');
  expect(await diff('by=column2', `('a', 1, 'x'), ('b', 1.0, 'y'), ('a', 2, 'x')`)).toEqual(
    expect.arrayContaining(['a,1,x,differs in column3', 'a,2,x,missing from b']),
  );
  expect(await diff('', `('a', 1)`)).toEqual(['it has 1 partition, so nothing is compared', 'a,1']);
});

test('a failed check rolls back the open transaction, unless the script keeps going', async () => {
  const place = await PLACES.SQLite();
  const writer = await open({ connectors: { w: place.config } });
  await place.direct('create table t (id integer)');
  const script = 'begin; insert into w.t values (1); /*-qa-empty-*/ select * from w.t; commit';
  for (const keepGoing of [false, true]) {
    await expect(writer.run(script, { keepGoing })).rejects.toMatchObject({ code: 'P0004' });
    expect(await place.direct('select * from t')).toHaveLength(Number(keepGoing));
  }
  await expect(writer.run('begin; delete from w.t')).rejects.toMatchObject({ code: '25001' });
  await writer.close();
});

test('a check is never taken for a comment', async () => {
  expect(await failureOf('/*-qa-empty~no orphans\n  in orders-*/ select 1;')).toContain('1');
  for (const tag of ['/*-qa-empty~x*/', '/*--qa-empty~x--*/', '/* -qa-empty~x- */'])
    await expect(textsOf(`${tag} select 1`), tag).rejects.toThrow('looks like a check');
});
