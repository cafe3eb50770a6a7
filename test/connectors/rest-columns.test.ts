import { describe, expect, it } from 'vitest';
import { oneTable } from './rest-server.js';

const inferred = (...pages) =>
  oneTable(({ params }) => pages[params.page - 1] ?? [], {
    columns: undefined,
    pagination: { style: 'page' },
  });

describe('inferred columns', () => {
  it('keeps every digit', async () => {
    const api = await inferred(
      '[{"a": 9007199254740993, "b": 9223372036854775808, "c": 0.10, "d": {"id": 9007199254740993}, "e": "007"}]',
    );
    expect(await api.types('select * from api.t')).toEqual({
      a: 'int8',
      b: 'numeric',
      c: 'numeric',
      d: 'jsonb',
      e: 'text',
    });
    expect(await api.rows('select * from api.t')).toEqual([
      ['9007199254740993', '9223372036854775808', '0.10', '{"id": 9007199254740993}', '007'],
    ]);
  });

  it.each([
    [3, '3.1-rc', 'text', ['3', '3.1-rc']],
    [3, 2.6, 'numeric', ['3', '2.6']],
    [null, 4, 'int8', [null, '4']],
    ['a', [1], 'jsonb', ['"a"', '[1]']],
  ])('widens a field that is %j on page 1 and %j on page 9', async (first, last, type, values) => {
    const pages = Array.from({ length: 9 }, (_, id) => [{ id, v: id < 8 ? first : last }]);
    const api = await inferred(...pages);
    const sql = 'select v from api.t where id in (0, 8) order by id';
    expect((await api.rows(sql)).flat()).toEqual(values);
    expect(await api.types(sql)).toEqual({ v: type });
  });

  it('names the field if rows have already left in the old type', async () => {
    const api = await inferred([{ v: 3 }], [{ v: 4 }], [{ v: 5 }], [{ v: '3.1-rc' }]);
    expect((await api.failure()).message).toContain('field "v" of api.t');
    expect((await api.rows('select v from api.t')).flat()).toEqual(['3', '4', '5', '3.1-rc']);
  });

  it('announces a late field, and then has it', async () => {
    const api = await inferred([{ id: 1 }], [{ id: 2, late: true }]);
    expect(await api.notices('select * from api.t')).toEqual([expect.stringContaining('"late"')]);
    expect((await api.rows('select late from api.t')).flat()).toEqual([null, 't']);
  });

  it('calls a bare value "value"', async () => {
    expect(await (await inferred([4, 5])).ids('select value from api.t')).toEqual([4, 5]);
  });

  it('needs a row to infer from', async () => {
    expect((await (await inferred()).failure()).hint).toBe('Declare its columns.');
    const api = await oneTable(() => [], { path: '/t/{id}', columns: undefined });
    expect((await api.failure()).hint).toContain('sample = { id = … }');
  });
});

describe('declared columns', () => {
  const holding = (type, json) => oneTable(() => `[{"v": ${json}}]`, { columns: { v: type } });

  it.each([
    ['int', '"12"', '12'],
    ['int', '1.20e1', '12'],
    ['numeric(5,2)', '1.5', '1.50'],
    ['text', '9007199254740993', '9007199254740993'],
    ['date', '"2024-02-29T00:00:00Z"', '2024-02-29'],
    ['timestamptz', '"2024-06-30T23:30:00+09:00"', '2024-06-30 14:30:00+00'],
    ['int[]', '[4, null]', '{4,NULL}'],
  ])('reads as %s: %s', async (type, json, text) => {
    expect(await (await holding(type, json)).rows('select v from api.t')).toEqual([[text]]);
  });

  it.each([
    ['int', '2.6'],
    ['int', '"3.1-rc"'],
    ['int', '4294967296'],
    ['numeric(5,2)', '1.005'],
    ['varchar(2)', '"abc"'],
    ['text', '{}'],
    ['date', '"2024-02-29T23:00:00Z"'],
    ['date', '20240229'],
    ['timestamp', '"2024-06-30T23:30:00+09:00"'],
    ['int[]', '[[1]]'],
  ])('refuses to bend into %s: %s', async (type, json) => {
    expect((await (await holding(type, json)).failure()).message).toContain(
      `column "v" of api.t cannot hold ${json}`,
    );
  });

  it('reads nested fields, and points out a misspelt one', async () => {
    const columns = { city: { type: 'text', path: 'address.city' }, user_id: 'int' };
    const api = await oneTable(() => [{ address: { city: 'Köln' }, userId: 1 }, { address: null }], {
      columns,
    });
    expect((await api.rows('select city from api.t')).flat()).toEqual(['Köln', null]);
    expect(await api.notices('select * from api.t')).toEqual([
      expect.stringContaining('Did you mean "userId"?'),
    ]);
  });
});
