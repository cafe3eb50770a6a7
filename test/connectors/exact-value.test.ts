import { expect, it } from 'vitest';
import { exactValue } from '../../src/connectors/exact-value.js';
import { parseTypeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';

const asText = (name, value) => formatValue(exactValue(value, parseTypeName(name)), parseTypeName(name));

it.each([
  ['bool', false, 'f'],
  ['int2', 7n, '7'],
  ['int8', 2 ** 53 - 1, '9007199254740991'],
  ['int8', 2n ** 63n - 1n, '9223372036854775807'],
  ['float8', -0, '-0'],
  ['float8', 2n ** 53n, '9.007199254740992e+15'],
  ['float4', 0.1, '0.1'],
  ['float4', Math.fround(0.1), '0.1'],
  ['float4', NaN, 'NaN'],
  ['numeric(6,2)', 19.9, '19.90'],
  ['numeric(6,2)', '1.5000', '1.50'],
  ['numeric', 1e-7, '0.0000001'],
  ['char(3)', 'a', 'a  '],
  ['bytea', Buffer.from('hi'), '\\x6869'],
  ['timestamptz', new Date(1500), '1970-01-01 00:00:01.5+00'],
  ['timestamptz', '2024-03-01T10:00:00.123456000+01:00', '2024-03-01 09:00:00.123456+00'],
  ['timestamp', '2024-03-01T10:00', '2024-03-01 10:00:00'],
  [
    'jsonb',
    { id: 2n ** 53n + 1n, a: [null, 'x'], b: undefined },
    '{"a": [null, "x"], "id": 9007199254740993}',
  ],
  ['json', '{"a":  1.10}', '{"a":  1.10}'],
  ['int4[]', [1, null, '3'], '{1,NULL,3}'],
])('reads as %s: %o', (type, value, text) => expect(asText(type, value)).toBe(text));

it.each([
  ['text', undefined, /no value/],
  ['text', 7, /a number is not a value of type text/],
  ['text', 'a\0b', /NUL/],
  ['text', '\ud83d', /surrogate/],
  ['bool', 1, /a number is not/],
  ['int4', 1.5, /invalid input/],
  ['int4', 2 ** 31, /out of range/],
  ['int8', 2 ** 53, /already have been rounded/],
  ['numeric', 2 ** 60, /already have been rounded/],
  ['float8', 2n ** 53n + 1n, /exactly/],
  ['float4', 0.123456789012, /exactly/],
  ['float4', 2 ** 24 + 1, /exactly/],
  ['numeric(6,2)', 0.1 + 0.2, /exactly/],
  ['numeric(6,2)', '1.005', /exactly/],
  ['numeric(6,2)', 10_000, /overflow/],
  ['numeric(6,2)[]', '{1.005}', /exactly/],
  ['varchar(2)', 'abc', /exactly/],
  ['date', '01/02/2024', /exactly/],
  ['date', '2024-03-01T23:00:00Z', /exactly/],
  ['date', '2023-02-29', /out of range/],
  ['date', new Date(0), /a Date is not/],
  ['time', '10:00:00.1234567', /exactly/],
  ['timestamp', '2024-03-01 10:00:00+02', /exactly/],
  ['timestamptz', '2024-03-01 10:00:00', /exactly/],
  ['timestamptz', new Date(NaN), /a Date is not/],
  ['interval', '00:00:00.0000001', /exactly/],
  ['jsonb', { a: NaN }, /cannot hold NaN/],
  ['jsonb', new Map([['a', 1]]), /cannot hold a Map/],
  ['jsonb', 'plain words', /invalid input/],
  ['int4[]', [[1]], /an Array is not/],
])('refuses as %s: %o', (type, value, error) => expect(() => asText(type, value)).toThrow(error));
