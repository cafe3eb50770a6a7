import type pg from 'pg';
import { baseType, isFixedNumeric, TEXT, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { oidOf } from './wire-query.js';
import { columnType } from './column-type.js';

/** The first column that the server is about to send as another type than was planned for. */
export function changedColumn(planned: readonly Field[], sent: readonly pg.FieldDef[]): Field | undefined {
  if (sent.length !== planned.length) return planned[sent.length] ?? planned.at(-1);
  return planned.find(({ type }, index) => {
    const field = sent[index];
    const actual = field && columnType(field.dataTypeID, field.dataTypeModifier);
    if (!actual || wireFormat(actual) !== wireFormat(type)) return true;
    return field.tableID !== 0 && !fits(actual, type);
  });
}

function wireFormat(type: SqlType): number {
  if (type.kind === 'array') return -wireFormat(type.element);
  return oidOf(type.kind === 'varchar' ? TEXT : baseType(type));
}

/** A plan may widen a table's column without a cast, but never narrows one. */
function fits(actual: SqlType, planned: SqlType): boolean {
  if (actual.kind === 'array' && planned.kind === 'array') return fits(actual.element, planned.element);
  if (isFixedNumeric(planned) && isFixedNumeric(actual)) {
    return (
      actual.scale <= planned.scale && actual.precision - actual.scale <= planned.precision - planned.scale
    );
  }
  const plannedLength = ('length' in planned && planned.length) || Infinity;
  return (('length' in actual && actual.length) || 0) <= plannedLength;
}
