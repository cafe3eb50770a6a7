/** Every entry of the function table: folded, run locally, and pushed to PostgreSQL and SQLite. */
import { afterAll, beforeAll } from 'vitest';
import { createDatabase } from '../support/shared-postgres.js';
import { Bench } from './functions/bench.js';
import { describeEntries } from './functions/describe-entries.js';
import { FUNCTIONS } from './functions/entries.js';

let bench;

beforeAll(async () => {
  bench = await Bench.open(['postgres', 'sqlite'], { createDatabase });
});

afterAll(() => bench?.close());

describeEntries(() => bench, FUNCTIONS, ['local', 'postgres', 'sqlite']);
