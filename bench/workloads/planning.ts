import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { openDescribedEngine } from '../../test/plans/described-sources.js';
import { query } from '../../test/support/engine.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import type { Workload } from '../workload.js';

export const planning: Workload = {
  name: 'planning',
  title: 'EXPLAIN of a join of twelve tables',

  async run(stage, rounds) {
    const plans = await readFile(new URL('../../test/plans/warehouse.plan', import.meta.url), 'utf8');
    const [sql, plan] = plans
      .slice(plans.indexOf('-- Twelve tables'))
      .trim()
      .split('\n\n')[0]
      .split('\n----\n');
    const engine = await openDescribedEngine();
    stage.defer(() => engine.close());
    const timings = await measure(
      [
        {
          name: 'parse, bind, plan and print',
          run: async () =>
            (await query(engine, sql.replace(/^select/m, 'explain select'))).rows.flat().join('\n'),
          check: (text) => assert.equal(text, plan),
        },
      ],
      rounds * 3,
    );
    return { table: timingTable(timings), findings: [] };
  },
};
