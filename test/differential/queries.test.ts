/** Repeat a failure with `npm run differential -- --no-mariadb --seed 1 --only NUMBER`. */
import { createDatabase } from '../support/shared-postgres.js';
import { describeQuickRun } from './queries/quick-run.js';

describeQuickRun(() => ({ createDatabase }), { seed: 1, queries: 400 });
