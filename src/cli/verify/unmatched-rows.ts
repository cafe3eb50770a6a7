import { BUCKETS, FLOAT_DIGITS, rowKey, type Cells, type RowLog } from './row-log.js';

export interface Unmatched {
  readonly cells: Cells;
  /** How many more times one run gave the row than the other did. */
  times: number;
}

export interface UnmatchedRows {
  readonly first: readonly Unmatched[];
  readonly second: readonly Unmatched[];
  /** False when there are more than were looked for. */
  readonly complete: boolean;
}

/** Fewer buckets are read when they are full, so that memory holds about this many rows. */
const MOST_ROWS_HELD = 200_000;
const MOST_PAIRS_TRIED = 4_000_000;

/** The rows that one log has more often than the other. */
export async function unmatchedRows(
  first: RowLog,
  second: RowLog,
  signal?: AbortSignal,
): Promise<UnmatchedRows> {
  const unlike = first.bucketsUnlike(second);
  const buckets = new Set(
    unlike.slice(0, Math.ceil((MOST_ROWS_HELD * BUCKETS) / (first.count + second.count + 1))),
  );
  const surplus = new Map<string, Unmatched>();
  for (const log of [first, second]) {
    for await (const cells of log.rowsIn(buckets, signal)) {
      const key = rowKey(cells);
      const times = (surplus.get(key)?.times ?? 0) + (log === first ? 1 : -1);
      if (times === 0) surplus.delete(key);
      else surplus.set(key, { cells, times });
    }
  }
  const rows = [...surplus.values()];
  const ours = rows.filter(({ times }) => times > 0);
  const theirs = rows.filter(({ times }) => times < 0).map(({ cells, times }) => ({ cells, times: -times }));
  if (ours.length * theirs.length <= MOST_PAIRS_TRIED) pairNearRows(ours, theirs);
  return {
    first: ours.filter(({ times }) => times > 0),
    second: theirs.filter(({ times }) => times > 0),
    complete: unlike.length === buckets.size,
  };
}

/** Two floats that all but agree may still round apart. */
function pairNearRows(ours: readonly Unmatched[], theirs: readonly Unmatched[]): void {
  for (const one of ours) {
    for (const other of theirs) {
      if (!one.cells.every((cell, index) => isNear(cell, other.cells[index] ?? null))) continue;
      const paired = Math.min(one.times, other.times);
      one.times -= paired;
      other.times -= paired;
    }
  }
}

function isNear(a: Cells[number], b: Cells[number]): boolean {
  if (typeof a !== 'number' || typeof b !== 'number') return a === b;
  return Math.abs(a - b) <= Math.abs(a) * 10 ** -FLOAT_DIGITS;
}
