/** Repeat a failure with `npm run differential -- --no-mariadb --seed 1 --only NUMBER`. */
import { createDatabase } from '../support/shared-postgres.js';
import { sweepSize } from '../support/sweep.js';
import { describeQuickRun } from './queries/quick-run.js';

describeQuickRun(() => ({ createDatabase }), { seed: 1, queries: sweepSize(120, 400) });
