/** Trino. Floats are only fetched: its NaN equals nothing, and PostgreSQL's equals itself. */
import { Unrenderable, type Feature } from '../../writer/dialect.js';
import { byField, plainCall } from '../../writer/rendering.js';
import { COMMON_FEATURES, COMMON_SCALARS, standardDialect } from '../standard/index.js';

// PostgreSQL has no year 0.
const FIELDS = {
  year: 'if(year($2) > 0, year($2), year($2) - 1)',
  quarter: 'quarter($2)',
  month: 'month($2)',
  day: 'day($2)',
};

export const trinoDialect = standardDialect({
  name: 'trino',
  features: new Set<Feature>([...COMMON_FEATURES, 'full join', 'checked scalar subquery']),
  column(sql, { type, nativeType }) {
    // Trino prints an instant as a local time and a zone's name, which is ambiguous when clocks go back.
    if (type.kind === 'timestamptz') return { sql: `(${sql} AT TIME ZONE 'UTC')` };
    return nativeType === 'tinyint' ? { sql: `CAST(${sql} AS SMALLINT)`, fetchBare: true } : { sql };
  },
  limit({ count, offset }) {
    if (count !== undefined && count + offset >= 2n ** 31n)
      throw new Unrenderable('trino sorts no more than 2³¹ first rows');
    return [
      offset > 0n && `OFFSET ${offset}`,
      (count !== undefined || offset === 0n) && `LIMIT ${count ?? 2n ** 62n}`,
    ]
      .filter(Boolean)
      .join(' ');
  },
  scalars: {
    ...COMMON_SCALARS,
    '+ - * / %(int, int)': '($1 $0 $2)',
    '-(int)': '(- $1)',
    '*(numeric, numeric)': '($1 * $2)',
    'abs(int)': 'abs($1)',
    'abs(numeric)': 'abs($1)',
    extract: byField(FIELDS, (template) => `CAST(${template} AS DECIMAL(10,0))`),
  },
  aggregates: {
    'bool_and bool_or row_number rank dense_rank': plainCall(),
    'sum(numeric)': plainCall(),
    'sum(int)': ({ sql: [value = ''], type, aggregate }) =>
      aggregate('sum', [type.kind === 'int8' ? value : `CAST(${value} AS DECIMAL(19,0))`]),
  },
});
