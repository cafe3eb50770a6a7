import { afterAll, expect, it } from 'vitest';
import { query } from '../support/engine.js';
import { openDescribedEngine } from './described-sources.js';

const engine = await openDescribedEngine();
afterAll(() => engine.close());

const SQL = 'select o.id from files.vips v, shop.orders o where o.customer_id = v.id and v.id < 9';
const lines = async (sql) => (await query(engine, sql)).rows.flat();

it('shows the plan after each rule that changed it, and then the usual plan', async () => {
  const shown = await lines(`explain (rules) ${SQL}`);
  await expect(`${shown.join('\n')}\n`).toMatchFileSnapshot('rules.txt');
  expect(shown.slice(shown.indexOf('Final plan:') + 1)).toEqual(await lines(`explain ${SQL}`));
});

it('shows only the rules that run with pushdown off', async () => {
  const titles = (await lines(`set nirv.pushdown = off; explain (rules) ${SQL}`)).filter((line) =>
    line.endsWith(':'),
  );
  expect(titles).toEqual(['As bound:', 'After pruneColumns:', 'After split:', 'Final plan:']);
});

it('can be turned off, and gives the same lines as notes in JSON', async () => {
  expect(await lines(`explain (rules off) ${SQL}`)).toEqual(await lines(`explain ${SQL}`));
  const [json] = await lines(`explain (rules, format nirv_json) ${SQL}`);
  expect(JSON.parse(json).notes).toContain('After pushFilters:');
});
