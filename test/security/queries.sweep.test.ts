/** Repeat a failure with `npm run differential -- --restricted --no-mariadb --seed 2 --only NUMBER`. */
import { describeQuickRun } from '../differential/queries/quick-run.js';
import { createDatabase } from '../support/shared-postgres.js';
import { sweepSize } from '../support/sweep.js';

describeQuickRun(() => ({ createDatabase, restricted: true }), { seed: 2, queries: sweepSize(120, 400) });
