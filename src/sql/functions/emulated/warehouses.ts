/** In Trino and Snowflake, a date that is shifted by whole days or truncated is still a date. */
import { macro, type Definition } from '../definition.js';

function monthsPassed(from: string, to: string): string {
  const months = `((extract(year FROM ${to}) - extract(year FROM ${from})) * 12 + extract(month FROM ${to}) - extract(month FROM ${from}))::int8`;
  return `${months} - (${from} + ${months} * interval '1 month' > ${to})::int4`;
}

export const WAREHOUSE_FUNCTIONS: readonly Definition[] = [
  macro('nirv_shifted', ['date', 'interval'], '($1 + $2)::date'),
  macro('nirv_truncated', ['text', 'date'], 'date_trunc($1, $2::timestamp)::date'),
  macro('nirv_moment', ['date'], '$1::timestamp'),
  // The whole months between two timestamps. Adding months to the 31st stops at the last day of a shorter month.
  macro(
    'nirv_months_passed',
    ['timestamp', 'timestamp'],
    `CASE WHEN $1 <= $2 THEN ${monthsPassed('$1', '$2')} ELSE -(${monthsPassed('$2', '$1')}) END`,
  ),
  ...(['timestamp', 'timestamptz'] as const).flatMap((kind) => [
    macro('nirv_moment', [kind], '$1'),
    macro('nirv_shifted', [kind, 'interval'], '$1 + $2'),
    macro('nirv_truncated', ['text', kind], 'date_trunc($1, $2)'),
  ]),
];
