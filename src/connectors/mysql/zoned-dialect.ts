/**
 * The dialect for a session whose `time_zone` is not UTC. The server then shows a TIMESTAMP as a local time,
 * which is ambiguous when clocks go back. So each is read from its seconds since 1970, as a time in UTC.
 */
import type { TableColumn } from '../../sql/plan/table.js';
import { TIMESTAMP } from '../../sql/types/sql-type.js';
import { MICROS_PER_DAY } from '../../sql/values/calendar.js';
import type { Dialect } from '../../sql/writer/dialect.js';

const IN_UTC = "TIMESTAMP '1970-01-01 00:00:00' + INTERVAL NULLIF(UNIX_TIMESTAMP(";
/** A TIMESTAMP holds at most 32 bits of seconds. */
const LAST_INSTANT = 2n ** 32n * 1_000_000n;

export function holdsInstants({ type }: TableColumn): boolean {
  return type.kind === 'timestamptz';
}

/** Whether a statement in this dialect reads a TIMESTAMP column. */
export function readsInstants(text: string): boolean {
  return text.includes(IN_UTC);
}

export function zonedDialect(base: Dialect): Dialect {
  return {
    ...base,
    // The plan has been accepted already. The connection refuses a statement that has grown too large.
    fits: undefined,

    // The zero date has 0 seconds.
    column: (sql, source, table) =>
      holdsInstants(source) ? { sql: `(${IN_UTC}${sql}), 0) SECOND)` } : base.column(sql, source, table),

    prefilters: (source, operator, other) =>
      holdsInstants(source)
        ? operator === '=' && 'column' in other
        : base.prefilters(source, operator, other),

    // An index is searched by local time, which is less than a day from UTC.
    roughTest(sql, source, operator, values) {
      const instants = values.filter((value) => typeof value === 'bigint');
      if (!holdsInstants(source) || instants.length === 0) return undefined;
      const bounds = [
        ['>=', instants.reduce((a, b) => (a < b ? a : b)) - MICROS_PER_DAY, !operator.startsWith('<')],
        ['<=', instants.reduce((a, b) => (a > b ? a : b)) + MICROS_PER_DAY, !operator.startsWith('>')],
      ] as const;
      const tests = bounds
        .filter(([, bound, applies]) => applies && bound > 0n && bound < LAST_INSTANT)
        .map(([test, bound]) => `${sql} ${test} ${base.literal(bound, TIMESTAMP)}`);
      return tests.length > 0 ? `(${tests.join(' AND ')})` : undefined;
    },
  };
}
