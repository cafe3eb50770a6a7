/**
 * In `npm test` a worker runs many test files, so that it loads and warms up nirv only once. This runs around each
 * file. It gives the file its own copies of the modules under test/, and undoes the mocks that the file has left.
 */
import { afterAll, vi } from 'vitest';

vi.resetModules();

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});
