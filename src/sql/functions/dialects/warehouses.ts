/** In Trino and Snowflake, a date that is shifted by whole days or truncated is still a date. */
import { macro, type Definition } from '../definition.js';

export const WAREHOUSE_FUNCTIONS: readonly Definition[] = [
  macro('nirv_shifted', ['date', 'interval'], '($1 + $2)::date'),
  macro('nirv_truncated', ['text', 'date'], 'date_trunc($1, $2::timestamp)::date'),
  ...(['timestamp', 'timestamptz'] as const).flatMap((kind) => [
    macro('nirv_shifted', [kind, 'interval'], '$1 + $2'),
    macro('nirv_truncated', ['text', kind], 'date_trunc($1, $2)'),
  ]),
];
