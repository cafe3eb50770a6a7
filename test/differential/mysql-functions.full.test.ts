/** Every function, cast and comparison that MariaDB may be sent. */
import { afterAll, beforeAll } from 'vitest';
import { startMysql } from '../support/mysql-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { Bench } from './functions/bench.js';
import { describeEntries } from './functions/describe-entries.js';
import { CASTS, COMPARISONS, FUNCTIONS } from './functions/entries.js';

let mariadb, bench;

beforeAll(async () => {
  mariadb = await startMysql({ timeZone: '+09:00' });
  bench = await Bench.open(['mysql'], { createDatabase, mariadb });
});

afterAll(async () => {
  await bench?.close();
  await mariadb?.stop();
});

describeEntries(() => bench, [...FUNCTIONS, ...CASTS, ...COMPARISONS], ['mysql']);
