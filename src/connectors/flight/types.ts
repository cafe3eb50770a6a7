/** A server's Arrow layouts as nirv's types. */
import { DataType, Field, TimeUnit } from 'apache-arrow';
import { typeOfField } from '../../sql/arrow/foreign.js';
import { present } from '../../sql/errors.js';
import type { TableColumn } from '../../sql/plan/table.js';
import {
  arrayOf,
  BYTEA,
  INTERVAL,
  JSON_TYPE,
  MAX_FIXED_PRECISION,
  numeric,
  NUMERIC,
  TEXT,
  type SqlType,
} from '../../sql/types/sql-type.js';
import { isRunEndEncoded } from './schema.js';

/** The `nativeType` of a timestamp column whose values are rounded when they are read. */
export const NANOSECOND_TIMESTAMP = 'timestamp[ns]';

export const isAnyList = (layout: DataType): boolean =>
  DataType.isList(layout) || DataType.isLargeList(layout) || DataType.isFixedSizeList(layout);

export const childrenOf = ({ children }: DataType): DataType[] =>
  ((children as Field<DataType>[] | null) ?? []).map(({ type }) => type);

/** The layout of the values in a dictionary or in runs. */
function decoded(layout: DataType): DataType {
  if (DataType.isDictionary(layout)) return decoded(layout.dictionary as DataType);
  return isRunEndEncoded(layout) ? decoded(present(childrenOf(layout)[1])) : layout;
}

/** Undefined for a union, and for what holds one. */
export function typeOfLayout(encoded: DataType): SqlType | undefined {
  const layout = decoded(encoded);
  if (isAnyList(layout) || DataType.isStruct(layout) || DataType.isMap(layout)) {
    const inner = childrenOf(layout).map(typeOfLayout);
    if (inner.includes(undefined)) return undefined;
    const [element = JSON_TYPE] = inner;
    return isAnyList(layout) && element.kind !== 'array' && element.kind !== 'json'
      ? arrayOf(element)
      : JSON_TYPE;
  }
  if (DataType.isDecimal(layout)) {
    const { precision, scale } = layout;
    return precision <= MAX_FIXED_PRECISION && scale >= 0 && scale <= precision
      ? numeric(precision, scale)
      : NUMERIC;
  }
  if (DataType.isDuration(layout) || DataType.isInterval(layout)) return INTERVAL;
  if (DataType.isUtf8View(layout)) return TEXT;
  return DataType.isBinaryView(layout) ? BYTEA : typeOfField(new Field('', layout));
}

/** Another nirv names each column's type. */
export function typeOf(field: Field<DataType>): SqlType | undefined {
  return (field.metadata.has('nirv.type') ? typeOfField(field) : undefined) ?? typeOfLayout(field.type);
}

export function columnOf(field: Field<DataType>): TableColumn {
  const [type, layout] = [typeOf(field), decoded(field.type)];
  const isRounded =
    type?.kind === 'timestamp' && DataType.isTimestamp(layout) && layout.unit === TimeUnit.NANOSECOND;
  return {
    name: field.name,
    type: type ?? TEXT,
    nullable: true,
    nativeType: isRounded
      ? NANOSECOND_TIMESTAMP
      : DataType.isDecimal(layout)
        ? `decimal${layout.bitWidth}`
        : undefined,
    onlyFetched: !type || isRounded,
  };
}
