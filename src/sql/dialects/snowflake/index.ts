/** The SQL that is sent to Snowflake. */
import type { TableColumn } from '../../plan/table.js';
import { isFiniteTimestamp } from '../../values/calendar.js';
import { swapCase } from '../../values/letter-case.js';
import type { Dialect } from '../../writer/dialect.js';
import { quoteIdentifier, quoteString } from '../../writer/quote.js';
import { plainCall } from '../../writer/rendering.js';
import { COMMON_SCALARS, plainFrame, standardDialect, standardTypeName } from '../standard/index.js';

const hasNanoseconds = ({ nativeType = '' }: TableColumn): boolean =>
  /^timestamp_ntz\([7-9]\)$/.test(nativeType);

/** Rounds as PostgreSQL reads a timestamp: the fraction is a float, and a half goes to the even microsecond. */
function snowflakeMicroseconds(sql: string): string {
  const micros = `CAST(DATE_PART('NANOSECOND', ${sql}) AS FLOAT) / 1000000000 * 1000000`;
  const rounded = `CAST(ROUND(${micros}) AS INTEGER) - IFF(MOD(${micros}, 2) = 0.5, 1, 0)`;
  return `DATEADD('MICROSECOND', ${rounded}, DATE_TRUNC('SECOND', ${sql}))`;
}

/** A product is left out, as Snowflake rounds one to 12 decimals. */
export const snowflakeDialect: Dialect = standardDialect({
  name: 'snowflake',
  identifier: (name) => quoteIdentifier(swapCase(name)),
  column(sql, source) {
    // Results in JSON give a float only about ten digits.
    if (source.type.kind === 'float8') return { sql: `TO_VARCHAR(${sql}, 'TME')` };
    if (hasNanoseconds(source)) return { sql: snowflakeMicroseconds(sql), fetchBare: true };
    // The empty collation compares byte-wise, as 'utf8' does, and unlike that one it allows LIKE.
    return source.collation === undefined ? { sql } : { sql: `COLLATE(${sql}, '')`, fetchBare: true };
  },
  // Snowflake can skip partitions only by a test of the bare column.
  roughTest(sql, source, operator, [value, ...others]) {
    if (
      !hasNanoseconds(source) ||
      others.length > 0 ||
      typeof value !== 'bigint' ||
      !isFiniteTimestamp(value)
    )
      return undefined;
    const near = (step: bigint): string => snowflakeDialect.literal(value + step, source.type);
    const tests = [
      !operator.includes('<') && `${sql} > ${near(-1n)}`,
      !operator.includes('>') && `${sql} < ${near(1n)}`,
    ];
    return `(${tests.filter(Boolean).join(' AND ')})`;
  },
  frame: plainFrame,
  correlates: false,
  scalars: COMMON_SCALARS,
  aggregates: { 'sum(numeric)': plainCall(), 'sum(int)': plainCall() },
  quote: (text) => quoteString(text.replaceAll('\\', '\\\\')),
  // An account may make a plain TIMESTAMP mean an instant in the session's zone.
  typeName: (type) => (type.kind === 'timestamp' ? 'TIMESTAMP_NTZ(6)' : standardTypeName(type)),
});
