/** Repeat a failure with `npm run differential -- --seed 2 --only NUMBER`. */
import { afterAll, beforeAll } from 'vitest';
import { createDatabase } from '../support/shared-postgres.js';
import { describeQuickRun } from './queries/quick-run.js';
import { startZonedMysql } from './queries/views.js';

let mariadb;

beforeAll(async () => {
  mariadb = await startZonedMysql();
});

afterAll(() => mariadb?.stop());

describeQuickRun(() => ({ createDatabase, mariadb }), { seed: 2, queries: 1200 });
