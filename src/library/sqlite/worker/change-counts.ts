import type { Parameter, Result } from '../../../engine/index.js';
import { INT8 } from '../../../sql/types/sql-type.js';

/** What SQLite remembers of a connection's writes. */
export class ChangeCounts {
  lastKey = 0n;
  private last = 0n;
  private total = 0n;

  /** Gives the rows that the statement changed. Those of CREATE TABLE AS do not count. */
  add({ command, rowCount, generatedKey }: Result): number {
    if (rowCount === undefined || command === 'SELECT') return 0;
    this.total += this.last = BigInt(rowCount);
    this.lastKey = generatedKey ?? this.lastKey;
    return rowCount;
  }

  variable(name: string): Parameter | undefined {
    const value = {
      'changes()': this.last,
      'total_changes()': this.total,
      'last_insert_rowid()': this.lastKey,
    }[name];
    return value === undefined ? undefined : { type: INT8, value };
  }
}
