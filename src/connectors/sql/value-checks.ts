/** Values that have a column's type, and that its source would still store as something else. */
import type { RecordBatch } from 'apache-arrow';
import { decodeColumn } from '../../sql/arrow/decode.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import { misfit } from '../../sql/types/fit.js';
import type { TableColumn } from '../../sql/plan/table.js';
import type { Interval, Value } from '../../sql/values/value.js';

/** Says what would become of the value, as in "would be rounded", unless it is kept. */
export type ValueCheck = (value: NonNullable<Value>) => string | false;

export type CheckFor = (column: TableColumn) => ValueCheck | undefined;

/** For times, timestamps and intervals that keep only so many decimals of a second. */
export function fractionCheck(decimals: number): ValueCheck | undefined {
  if (decimals >= 6) return undefined;
  const unit = 10n ** BigInt(6 - decimals);
  const isKept = (value: Value): boolean => {
    if (Array.isArray(value)) return value.every(isKept);
    const micros = typeof value === 'bigint' ? value : ((value as Interval | null)?.micros ?? 0n);
    // The largest values stand for infinity.
    return micros % unit === 0n || BigInt.asIntN(64, micros + 1n) < micros || micros <= 1n - 2n ** 63n;
  };
  return (value) => !isKept(value) && `would be rounded to ${decimals} decimals of a second`;
}

export function checkValue(value: Value, column: TableColumn, check: ValueCheck): void {
  if (value === null && column.refusesNull)
    throw new NirvError(
      SqlState.notNullViolation,
      `null value in column "${column.name}" violates not-null constraint`,
    );
  const why = value !== null && check(value);
  if (why) throw misfit(value, column.type, column, why);
}

/** `columns` are the last of the batch's. */
export function checkBatch(batch: RecordBatch, columns: readonly TableColumn[], checkFor: CheckFor): void {
  columns.forEach((column, index) => {
    const check = checkFor(column);
    const data = present(batch.data.children.at(index - columns.length));
    if (check) for (const value of decodeColumn(data, column.type)) checkValue(value, column, check);
  });
}
