/** `npm run differential`: the long run. It ends with status 1 on a wrong answer, or an error that the manual does not list. */
import { Command } from 'commander';
import { startPostgres } from '../../support/postgres-server.js';
import { describeFigures } from './report.js';
import { runQueries, smallCases } from './run.js';
import { isExplained } from './verdict.js';
import { startZonedMysql } from './views.js';

const options = new Command('npm run differential --')
  .description('Compares nirv with PostgreSQL on generated queries.')
  .option('--queries <count>', 'how many to run', Number, 2000)
  .option('--from <number>', 'the first one to run', Number, 0)
  .option('--seed <integer>', 'decides the tables and the queries', Number, 1)
  .option('--only <numbers>', 'run just these queries, such as 17,240', (text) => text.split(',').map(Number))
  .option('--show <count>', 'how many failures to shrink and print', Number, 5)
  .option('--off-every <count>', 'run only one in so many with pushdown off too', Number, 1)
  .option('--lanes <count>', 'engines at work at once', Number, 3)
  .option('--restricted', 'ask as a user with row filters and masks, and judge by a copy with those applied')
  .option('--no-mariadb', 'leave MariaDB out, as `npm test` does; this changes every world')
  .parse()
  .opts();

// Exiting runs the servers' own clean-up.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

const postgres = await startPostgres();
let mariadb;
try {
  mariadb = options.mariadb ? await startZonedMysql() : undefined;
  const servers = { createDatabase: postgres.createDatabase, mariadb, restricted: options.restricted };
  const numbers = options.only ?? Array.from({ length: options.queries }, (_, index) => options.from + index);
  const started = performance.now();
  const seconds = () => Math.round((performance.now() - started) / 1000);
  let nextReport = 1000;
  const onProgress = ({ queries, differing }) => {
    if (queries < nextReport) return;
    nextReport += 1000;
    console.error(`${queries} queries, ${differing} differing, ${seconds()} s`);
  };
  const onFailure = (number, hearing) =>
    isExplained(hearing) || console.error(`query ${number}: ${hearing.fault.split('\n')[0].slice(0, 160)}`);
  const result = await runQueries(servers, { ...options, numbers, onProgress, onFailure });
  console.log(`Seed ${options.seed}, ${seconds()} s: ${describeFigures(result)}`);
  const unexplained = result.failures.filter(({ hearing }) => !isExplained(hearing));
  for await (const text of smallCases(servers, options.seed, unexplained, options.show))
    console.log(`\n${text}`);
  process.exitCode = unexplained.length > 0 ? 1 : 0;
} finally {
  await Promise.all([postgres.stop(), mariadb?.stop()]);
}
