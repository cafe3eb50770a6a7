import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { ProgressLine } from '../../src/cli/progress-line.js';

let written: string[];

function standardError(isTTY: boolean) {
  vi.spyOn(process, 'stderr', 'get').mockReturnValue({
    isTTY,
    columns: 100,
    write: (text) => written.push(text),
  });
}

beforeEach(() => {
  written = [];
  vi.useFakeTimers();
  vi.stubEnv('TERM', 'xterm');
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it('appears on a terminal once a query is slow, and is erased at its end', () => {
  standardError(true);
  const line = new ProgressLine();
  line.update({ rows: 1_200_000, bytes: 45e6, fragments: 3, finishedFragments: 2 });
  vi.advanceTimersByTime(900);
  expect(written).toEqual([]);
  vi.advanceTimersByTime(100);
  line.stop();
  vi.advanceTimersByTime(1000);
  expect(written).toEqual([
    '\r\x1b[KRunning for 1 s: 1,200,000 rows, 45.0 MB, 2 of 3 reads done. Ctrl-C cancels.',
    '\r\x1b[K',
  ]);
});

it('never goes to a pipe or a file', () => {
  standardError(false);
  const line = new ProgressLine();
  vi.advanceTimersByTime(5000);
  line.stop();
  expect(written).toEqual([]);
});
