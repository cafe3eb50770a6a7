/** A PostgreSQL server outside the tested versions is given less, and the rest is computed locally. */
import { expect, it, onTestFinished } from 'vitest';
import { query } from '../support/engine.js';
import { openDescribedEngine } from './described-sources.js';

const EXPRESSIONS = {
  lower: ['select lower(note) from shop.orders', /lower\(/],
  md5: ['select md5(note) from shop.orders', /md5\(/],
  bit_xor: ['select bit_xor(id) from shop.orders', /bit_xor\(/],
  filter: ['select count(*) filter (where id > 1) from shop.orders', /FILTER/],
  sets: ['select status from shop.orders group by rollup (status)', /GROUPING SETS/],
};

it.each([
  [90500, ['lower']],
  [120000, ['lower', 'filter', 'sets']],
  [130000, ['lower', 'md5', 'filter', 'sets']],
  [180000, ['lower', 'md5', 'bit_xor', 'filter', 'sets']],
  [190000, ['lower', 'filter', 'sets']],
])('version %i is given %j', async (version, expected) => {
  const engine = await openDescribedEngine(version);
  onTestFinished(() => engine.close());
  const given = [];
  for (const [name, [sql, pattern]] of Object.entries(EXPRESSIONS)) {
    const lines = (await query(engine, `explain ${sql}`)).rows.flat();
    if (pattern.test(lines.find((line) => line.includes('shop: ')))) given.push(name);
  }
  expect(given).toEqual(expected);
});
