/** `npm run chaos`. It ends with status 1 when something went wrong. */
import { Command } from 'commander';
import { setup as build } from '../support/build.js';
import { complaintsAbout, runChaos } from './run.js';

const options = new Command('npm run chaos --')
  .description('Runs many clients while sources are killed, restarted, stalled and cut.')
  .option('--clients <count>', 'how many at once', Number, 100)
  .option('--seconds <count>', 'how long the faults go on', Number, 600)
  .option('--seed <integer>', 'decides the queries and the pauses', Number, 1)
  .parse()
  .opts();

// Exiting runs the servers' own clean-up.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

await build();
const result = await runChaos({ ...options, calmSeconds: 20, restSeconds: 65 });
const complaints = complaintsAbout(result, true);
console.log(result, complaints.join('\n') || 'Nothing went wrong.');
process.exitCode = complaints.length > 0 ? 1 : 0;
