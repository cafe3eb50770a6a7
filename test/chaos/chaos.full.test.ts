import { expect, test } from 'vitest';
import { complaintsAbout, runChaos } from './run.js';

test(
  'every query is answered rightly or fails, and nothing is left behind',
  { timeout: 300_000 },
  async () => {
    const result = await runChaos({ clients: 20, seconds: 35, calmSeconds: 6, restSeconds: 4, seed: 1 });
    expect(complaintsAbout(result, false), JSON.stringify(result)).toEqual([]);
  },
);
