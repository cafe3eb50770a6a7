import { isDeepStrictEqual } from 'node:util';
import type { Table } from '../../sql/plan/table.js';

/** How long estimates are trusted while a table's definition stays the same. */
const STATISTICS_MILLISECONDS = 30_000;

/** Remembers what each description was made from, so that `describe` can tell cheaply that it still holds. */
export class DescriptionLog {
  private readonly entries = new WeakMap<Table, { readonly fingerprint: string; readonly expiry: number }>();

  /** Undefined once the table's statistics are stale. */
  fingerprintOf(table: Table | undefined): string | undefined {
    const entry = table && this.entries.get(table);
    return entry && Date.now() < entry.expiry ? entry.fingerprint : undefined;
  }

  /** Gives back `previous` when nothing differs, so that what was built on it stays valid. */
  record(table: Table, fingerprint: string, previous: Table | undefined): Table {
    const kept = previous && isDeepStrictEqual(table, previous) ? previous : table;
    this.entries.set(kept, { fingerprint, expiry: Date.now() + STATISTICS_MILLISECONDS });
    return kept;
  }
}
