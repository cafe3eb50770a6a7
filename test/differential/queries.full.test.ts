/** Repeat a failure with `npm run differential -- --seed 2 --only NUMBER`. */
import { afterAll, beforeAll } from 'vitest';
import { startMysql } from '../support/mysql-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { describeQuickRun } from './queries/quick-run.js';

let mariadb;

beforeAll(async () => {
  mariadb = await startMysql({ timeZone: '+09:00' });
});

afterAll(() => mariadb?.stop());

describeQuickRun(() => ({ createDatabase, mariadb }), { seed: 2, queries: 1200 });
