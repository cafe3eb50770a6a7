/** The checks that a tag asks for. */
import { Decimal } from 'decimal.js';
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import { isNumber, type Field } from '../../sql/types/sql-type.js';
import type { CheckFailure } from '../types.js';
import { scriptError, type ScriptStatement } from './split-script.js';

export type TextRow = (string | null)[];

/** Takes a result's rows, and then says what is wrong with them. */
export interface Check {
  add(row: TextRow): void;
  failure(): CheckFailure | undefined;
}

export type CheckMaker = (columns: readonly Field[]) => Check;

const SHOWN_ROWS = 20;
const Exact = Decimal.clone({ precision: 1000 });

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
const namesOf = (columns: readonly Field[]): string[] => columns.map(({ name }) => name);

function emptyCheck(columns: readonly Field[]): Check {
  const rows: TextRow[] = [];
  let count = 0;
  return {
    add(row) {
      if (count++ < SHOWN_ROWS) rows.push(row);
    },
    failure: () =>
      count === 0
        ? undefined
        : { message: `it returned ${counted(count, 'row')}`, columns: namesOf(columns), rows },
  };
}

/** A percentage is of the largest value. */
function areClose(values: readonly (string | null)[], tolerance: string): boolean {
  if (values.every((value) => value === values[0])) return true;
  const numbers = values.map((value) => new Exact(value ?? NaN));
  if (!numbers.every((number) => number.isFinite())) return false;
  const allowed = tolerance.endsWith('%')
    ? Exact.max(...numbers.map((number) => number.abs()))
        .times(tolerance.slice(0, -1))
        .div(100)
    : tolerance;
  return Exact.max(...numbers)
    .minus(Exact.min(...numbers))
    .lte(allowed);
}

/** The first column names the partition. Each must have one row for each key, and the same values there. */
function diffCheck(columns: readonly Field[], tolerance: string, by: readonly string[] | undefined): Check {
  const names = namesOf(columns);
  const stray = by?.find((name) => !names.includes(name, 1));
  if (stray !== undefined)
    throw new NirvError(
      SqlState.undefinedColumn,
      `the check's key "${stray}" is not a column after the first`,
      { hint: didYouMean(stray, names) },
    );
  const isKey = columns.map(
    ({ name, type }, index) => index > 0 && (by ? by.includes(name) : !isNumber(type)),
  );
  const isNumeric = columns.map(({ type }) => isNumber(type));
  const partitions = new Set<string | null | undefined>();
  const groups = new Map<string, TextRow[]>();
  const fault = (rows: readonly TextRow[]): string | undefined => {
    if (new Set(rows.map(([partition]) => partition)).size < rows.length)
      return 'the key repeats in a partition';
    const lacking = [...partitions].filter((partition) => !rows.some(([own]) => own === partition));
    if (lacking.length > 0) return `missing from ${lacking.map((each) => each ?? 'NULL').join(', ')}`;
    const differing = names.filter((_, index) => {
      const values = rows.map((row) => row[index] ?? null);
      return index > 0 && !(isNumeric[index] ? areClose(values, tolerance) : new Set(values).size === 1);
    });
    return differing.length > 0 ? `differs in ${differing.join(', ')}` : undefined;
  };
  return {
    add(row) {
      partitions.add(row[0]);
      // 1.0 and 1.00 are one key.
      const key = JSON.stringify(
        row.flatMap((value, index) =>
          isKey[index] ? [isNumeric[index] && value !== null ? new Exact(value).toString() : value] : [],
        ),
      );
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    },
    failure() {
      if (partitions.size < 2)
        return {
          message: `it has ${counted(partitions.size, 'partition')}, so nothing is compared`,
          columns: names,
          rows: [...groups.values()].flat().slice(0, SHOWN_ROWS),
        };
      const faults = [...groups.values()].flatMap((rows) => {
        const why = fault(rows);
        return why === undefined ? [] : [rows.map((row) => [...row, why])];
      });
      if (faults.length === 0) return undefined;
      return {
        message: `its partitions differ for ${faults.length} of ${counted(groups.size, 'key')}`,
        columns: [...names, 'difference'],
        rows: faults
          .slice(0, SHOWN_ROWS)
          .flat()
          .slice(0, 2 * SHOWN_ROWS),
      };
    },
  };
}

/** Undefined for an ordinary statement. A misspelt check is an error, since it would never fail. */
export function checkFor({ name = '', line }: ScriptStatement): CheckMaker | undefined {
  const [kind = '', ...parts] = name.split('~').map((part) => part.trim());
  if (!/^qa([-_ ]|$)/i.test(kind)) return undefined;
  if (kind.toLowerCase() === 'qa-empty') return emptyCheck;
  if (kind.toLowerCase() !== 'qa-diff')
    throw scriptError(line, `there is no check "${kind}"`, 'The checks are qa-empty and qa-diff.');
  const {
    tolerance = '0',
    by,
    ...others
  } = Object.fromEntries(
    parts.filter((part) => part.includes('=')).map((part) => part.split(/\s*=\s*/, 2) as [string, string]),
  );
  const [stray] = Object.keys(others);
  if (stray !== undefined)
    throw scriptError(line, `qa-diff has no option "${stray}"`, 'Its options are tolerance and by.');
  if (!/^\d*\.?\d+%?$/.test(tolerance))
    throw scriptError(line, `"${tolerance}" is not a tolerance`, 'Write it as 0.01 or 2%.');
  return (columns) => diffCheck(columns, tolerance, by?.split(/\s*,\s*/));
}
