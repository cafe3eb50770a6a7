/** `npm run bench -- [--rounds N] [WORKLOAD…]`. A wrong answer fails the run; a missed target is only reported. */
import { parseArgs } from 'node:util';
import { measure } from './measure.js';
import { describeMachine, timingTable } from './report.js';
import { Stage } from './stage.js';
import { csvMemory } from './workloads/csv-memory.js';
import { largeCsv } from './workloads/large-csv.js';
import { planning } from './workloads/planning.js';
import { postgresIntoJoin } from './workloads/postgres-into-join.js';

const WORKLOADS = [postgresIntoJoin, largeCsv, csvMemory, planning];

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '7' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const names = WORKLOADS.map(({ name }) => name);
if (!Number.isInteger(rounds) || rounds < 1 || positionals.some((name) => !names.includes(name))) {
  console.error(`usage: npm run bench -- [--rounds N] [${names.join('|')}]…`);
  process.exit(2);
}

// Exiting, unlike dying of the signal, lets the servers clear their directories.
process.once('SIGINT', () => process.exit(130));

console.log(`${describeMachine()}; medians of ${rounds}`);
for (const workload of WORKLOADS) {
  if (positionals.length > 0 && !positionals.includes(workload.name)) continue;
  console.log(`\n${workload.title}\n`);
  const stage = new Stage();
  try {
    console.log(
      'survey' in workload
        ? await workload.survey(stage)
        : timingTable(await measure(await workload.prepare(stage), rounds)),
    );
  } finally {
    await stage.close();
  }
}
