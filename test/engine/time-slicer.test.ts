import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { TimeSlicer } from '../../src/engine/dispatcher/time-slicer.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const statement = () => new AbortController().signal;

function waiting(slicer) {
  const state = { released: false };
  void slicer.after(statement(), 100_000).then(() => (state.released = true));
  return state;
}

it('lets a statement with few rows go straight on', () => {
  expect(new TimeSlicer().after(statement(), 1000)).toBeUndefined();
});

it('holds a long statement until a short one has ended', async () => {
  const [slicer, short] = [new TimeSlicer(), statement()];
  slicer.begin(short);
  const long = waiting(slicer);
  await vi.advanceTimersByTimeAsync(20);
  expect(long.released).toBe(false);
  slicer.end(short);
  await vi.advanceTimersByTimeAsync(2);
  expect(long.released).toBe(true);
});

it('does not let an endless run of short statements starve a long one', async () => {
  const slicer = new TimeSlicer();
  const long = waiting(slicer);
  for (let count = 0; count < 10; count++) {
    slicer.begin(statement());
    await vi.advanceTimersByTimeAsync(5);
  }
  expect(long.released).toBe(true);
});
