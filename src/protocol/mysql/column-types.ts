/** What each of nirv's types is called in MySQL: in a result's column definitions, and in the catalog. */
import type { SqlType } from '../../sql/types/sql-type.js';
import { WireType } from './codes.js';

export interface ColumnType {
  readonly wireType: number;
  readonly family: 'number' | 'temporal' | 'text' | 'bytes';
  /** information_schema's DATA_TYPE. */
  readonly name: string;
  /** What follows the name in a declaration, such as `(12,2)`. */
  readonly modifier?: string;
  /** The most characters that a value shows. */
  readonly length: number;
  readonly precision?: number;
  /** Digits after the point. Absent where the point floats. */
  readonly scale?: number;
}

export const LONGEST_VALUE = 0xffff_ffff;
const LONGEST_CHAR = 255;
const LONGEST_VARCHAR = 16_383;

const LONGTEXT: ColumnType = {
  wireType: WireType.blob,
  family: 'text',
  name: 'longtext',
  length: LONGEST_VALUE,
};

function whole(wireType: number, name: string, precision: number, length: number): ColumnType {
  return { wireType, family: 'number', name, length, precision, scale: 0 };
}

function decimal(precision: number, scale: number): ColumnType {
  const length = precision + (scale > 0 ? 2 : 1);
  return {
    wireType: WireType.decimal,
    family: 'number',
    name: 'decimal',
    modifier: `(${precision},${scale})`,
    length,
    precision,
    scale,
  };
}

function clock(wireType: number, name: string, length: number): ColumnType {
  return { wireType, family: 'temporal', name, modifier: '(6)', length, scale: 6 };
}

function string(padded: boolean, length = Infinity): ColumnType {
  if (length > LONGEST_VARCHAR) return LONGTEXT;
  const [wireType, name] =
    padded && length <= LONGEST_CHAR ? [WireType.string, 'char'] : [WireType.varString, 'varchar'];
  return { wireType, family: 'text', name, modifier: `(${length})`, length };
}

export function columnType(type: SqlType): ColumnType {
  switch (type.kind) {
    case 'bool':
      return { ...whole(WireType.tiny, 'tinyint', 3, 1), modifier: '(1)' };
    case 'int2':
      return whole(WireType.short, 'smallint', 5, 6);
    case 'int4':
      return whole(WireType.long, 'int', 10, 11);
    case 'int8':
      return whole(WireType.longLong, 'bigint', 19, 20);
    case 'float4':
      return { wireType: WireType.float, family: 'number', name: 'float', length: 12, precision: 12 };
    case 'float8':
      return { wireType: WireType.double, family: 'number', name: 'double', length: 22, precision: 22 };
    case 'numeric': {
      const { precision, scale = 0 } = type;
      if (precision === undefined) return decimal(65, 30);
      return scale < 0 ? decimal(precision - scale, 0) : decimal(Math.max(precision, scale), scale);
    }
    case 'date':
      return { wireType: WireType.date, family: 'temporal', name: 'date', length: 10 };
    case 'time':
      return clock(WireType.time, 'time', 17);
    case 'timestamp':
      return clock(WireType.datetime, 'datetime', 26);
    case 'timestamptz':
      return clock(WireType.timestamp, 'timestamp', 26);
    case 'bytea':
      return { ...LONGTEXT, family: 'bytes', name: 'longblob' };
    case 'json':
    case 'jsonb':
      return { ...LONGTEXT, wireType: WireType.json, name: 'json' };
    case 'varchar':
    case 'bpchar':
      return string(type.kind === 'bpchar', type.length);
    case 'uuid':
      return string(true, 36);
    case 'text':
    case 'interval':
    case 'array':
    case 'unknown':
      return LONGTEXT;
  }
}

/** As CREATE TABLE would write it. */
export function declaredType(type: SqlType): string {
  const { name, modifier = '' } = columnType(type);
  return name + modifier;
}
