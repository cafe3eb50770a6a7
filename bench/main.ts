/** `npm run bench -- [--rounds N] [--write] [WORKLOAD…]`. A wrong answer fails the run; a missed target is only reported. */
import { loadavg } from 'node:os';
import { parseArgs } from 'node:util';
// Some workloads time nirv's code in this process.
import '../bin/runtime.cjs';
import { keepReport, writePage } from './report/page.js';
import { describeMachine, findingsTable } from './report/tables.js';
import { Stage } from './stage.js';
import { WORKLOADS } from './workloads/index.js';

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '3' }, write: { type: 'boolean' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
const names = WORKLOADS.map(({ name }) => name);
if (!Number.isInteger(rounds) || rounds < 1 || positionals.some((name) => !names.includes(name))) {
  console.error(`usage: npm run bench -- [--rounds N] [--write] [${names.join('|')}]…`);
  process.exit(2);
}

// Exiting, unlike dying of the signal, lets the servers clear their directories.
process.once('SIGINT', () => process.exit(130));

console.log(`${describeMachine()}, load ${loadavg()[0].toFixed(1)}`);
const stage = new Stage();
try {
  for (const workload of WORKLOADS) {
    if (positionals.length > 0 && !positionals.includes(workload.name)) continue;
    console.log(`\n${workload.title}\n`);
    const report = await workload.run(stage, rounds);
    await stage.endWorkload();
    console.log(report.table);
    if (report.findings.length > 0) console.log(`\n${findingsTable(report.findings)}`);
    await keepReport(workload.name, report);
  }
} finally {
  await stage.close();
}
if (values.write) await writePage(names);
