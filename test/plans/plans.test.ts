/**
 * Each .plan file holds queries, each followed by `----` and its plan. After a change to the planner,
 * `npx vitest run test/plans -u` rewrites them, and the difference is there to review.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { query } from '../support/engine.js';
import { openDescribedEngine } from './described-sources.js';

const engine = await openDescribedEngine();
afterAll(() => engine.close());

it.each(readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.plan')))(
  '%s',
  async (file) => {
    const cases = [];
    for (const text of readFileSync(new URL(file, import.meta.url), 'utf8')
      .trim()
      .split('\n\n')) {
      const [sql] = text.split('\n----');
      const { rows } = await query(engine, sql.replace(/^(select|with)/m, 'explain $1'));
      cases.push([sql, '----', ...rows.flat()].join('\n'));
    }
    await expect(`${cases.join('\n\n')}\n`).toMatchFileSnapshot(file);
  },
);
