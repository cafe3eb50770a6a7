import assert from 'node:assert/strict';
import type { TpchQuery } from './tpch-data.js';

type Cell = string | null;

/** DuckDB averages and divides decimals in doubles. Every other column must match exactly. */
const DOUBLE_TOLERANCE = 1e-13;

/** Throws unless `rows`, as PostgreSQL's text, are the query's answer, in order. */
export function assertTpchAnswer({ types, answer }: TpchQuery, rows: readonly (readonly Cell[])[]): void {
  const agreed = rows.map((row, index) =>
    row.map((value, column) => {
      const expected = answer[index]?.[column];
      return value !== null && expected && isSame(value, expected, types[column]) ? expected : value;
    }),
  );
  assert.deepEqual(agreed, answer);
}

function isSame(value: string, expected: string, type: string): boolean {
  if (type === 'DOUBLE') return Math.abs(+value - +expected) <= Math.abs(+expected) * DOUBLE_TOLERANCE;
  // The reference answers leave out trailing zeros.
  return type.startsWith('DECIMAL') && withoutTrailingZeros(value) === withoutTrailingZeros(expected);
}

const withoutTrailingZeros = (number: string) =>
  number.includes('.') ? number.replace(/\.?0*$/, '') : number;
