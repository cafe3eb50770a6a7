import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { NIRV } from '../contenders/nirv.js';
import { run } from '../contenders/programs.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { under, type Workload } from '../workload.js';

const CONFIG = fileURLToPath(new URL('../../nirv.toml', import.meta.url));

export const coldStart: Workload = {
  name: 'cold-start',
  title: "`nirv query 'select 1'` in a new process, with the example config",

  async run(_, rounds) {
    const node = (name: string, args: string[], output: string) => ({
      name,
      run: () => run(process.execPath, args),
      check: (text) => assert.equal(text, output),
    });
    const timings = await measure(
      [
        node('Node, printing 1', ['-p', '1'], '1\n'),
        node(
          'nirv',
          [NIRV, 'query', '-c', CONFIG, 'select 1'],
          ' ?column?\n----------\n        1\n(1 row)\n',
        ),
      ],
      rounds * 3,
    );
    return {
      table: timingTable(timings),
      findings: [under("`nirv query 'select 1'`, cold", timings[1].median, 500, 'ms')],
    };
  },
};
