import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Pacer } from '../../src/engine/dispatcher/pacer.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const statement = () => new AbortController().signal;

function waiting(pacer) {
  const state = { released: false };
  void pacer.after(statement(), 100_000).then(() => (state.released = true));
  return state;
}

it('lets a statement with few rows go straight on', () => {
  expect(new Pacer().after(statement(), 1000)).toBeUndefined();
});

it('holds a long statement until a short one has ended', async () => {
  const [pacer, short] = [new Pacer(), statement()];
  pacer.begin(short);
  const long = waiting(pacer);
  await vi.advanceTimersByTimeAsync(20);
  expect(long.released).toBe(false);
  pacer.end(short);
  await vi.advanceTimersByTimeAsync(2);
  expect(long.released).toBe(true);
});

it('does not let an endless run of short statements starve a long one', async () => {
  const pacer = new Pacer();
  const long = waiting(pacer);
  for (let count = 0; count < 10; count++) {
    pacer.begin(statement());
    await vi.advanceTimersByTimeAsync(5);
  }
  expect(long.released).toBe(true);
});
