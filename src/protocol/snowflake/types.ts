/** nirv's types and values, as Snowflake's clients read them. */
import { Field as ArrowField, Int64, Schema, type Data } from 'apache-arrow';
import { decodeColumn } from '../../sql/arrow/decode.js';
import { encodeColumn } from '../../sql/arrow/encode.js';
import { byPosition, padOffsets, readStream, underSchema, writeStream } from '../../sql/arrow/ipc.js';
import { arrowType, makeBatch } from '../../sql/arrow/schema.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import {
  FLOAT8,
  INT8,
  isFixedNumeric,
  isInteger,
  MAX_FIXED_PRECISION,
  noEntryFor,
  numeric,
  TEXT,
  type Field,
  type SqlType,
  type TypeKind,
} from '../../sql/types/sql-type.js';
import { isFiniteDate, isFiniteTimestamp } from '../../sql/values/calendar.js';
import { fromDecimal, isFiniteNumeric, roundNumeric, scaleOf } from '../../sql/values/decimal.js';
import { swapCase } from '../../sql/values/letter-case.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import type { Job } from '../results/job.js';

const LONGEST_TEXT = 16_777_216;
const NAMES: Record<TypeKind, string | undefined> = {
  bool: 'boolean',
  float4: 'real',
  float8: 'real',
  bytea: 'binary',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp_ntz',
  timestamptz: 'timestamp_ltz',
  json: 'variant',
  jsonb: 'variant',
  array: 'array',
  ...noEntryFor(
    'int2',
    'int4',
    'int8',
    'numeric',
    'text',
    'varchar',
    'bpchar',
    'interval',
    'uuid',
    'unknown',
  ),
};

export interface RowType {
  readonly type: string;
  readonly precision: number | null;
  readonly scale: number | null;
  readonly length: number | null;
  readonly byteLength: number | null;
}

export function rowTypeOf(type: SqlType): RowType {
  const plain = { precision: null, scale: null, length: null, byteLength: null };
  if (isInteger(type))
    return { ...plain, type: 'fixed', precision: { int2: 5, int4: 10 }[type.kind as string] ?? 19, scale: 0 };
  if (type.kind === 'numeric')
    return {
      ...plain,
      type: 'fixed',
      ...(isFixedNumeric(type)
        ? { precision: type.precision, scale: type.scale }
        : { precision: 38, scale: 18 }),
    };
  const name = NAMES[type.kind] ?? 'text';
  const length = ('length' in type ? type.length : undefined) ?? LONGEST_TEXT;
  return {
    ...plain,
    type: name,
    ...(name.startsWith('time')
      ? { precision: 0, scale: 6 }
      : /text|binary/.test(name)
        ? { length, byteLength: Math.min(4 * length, LONGEST_TEXT) }
        : {}),
  };
}

export function describeColumn({ name, type }: Field): object {
  return {
    name: swapCase(name),
    database: '',
    schema: '',
    table: '',
    nullable: true,
    collation: null,
    ...rowTypeOf(type),
  };
}

function checkFinite(value: Value, { kind }: SqlType): void {
  if (
    value !== null &&
    ((kind === 'date' && !isFiniteDate(value as number)) ||
      (kind.startsWith('timestamp') && !isFiniteTimestamp(value as bigint)))
  )
    throw new NirvError(SqlState.datetimeFieldOverflow, "Snowflake's protocol has no infinite date or time", {
      hint: 'Cast the column to text.',
    });
}

function jsonText(value: Value, type: SqlType): string {
  if (value === null) return 'null';
  if (type.kind === 'array')
    return `[${(value as Value[]).map((item) => jsonText(item, type.element)).join(',')}]`;
  const text = type.kind === 'bool' ? JSON.stringify(value) : formatValue(value, type);
  return /^(bool|json)/.test(type.kind) || (/^(int\d|float|numeric)/.test(type.kind) && /\d$/.test(text))
    ? text
    : JSON.stringify(text);
}

/** A finished result's columns. Snowflake has one scale for a whole column, so a numeric without one gets the largest that its rows have. */
export class Layout {
  private constructor(
    private readonly job: Job,
    readonly columns: readonly Field[],
  ) {}

  static async of(job: Job): Promise<Layout> {
    const columns = [...(job.columns ?? [])];
    const loose = columns.flatMap(({ type }, index) =>
      type.kind === 'numeric' && !isFixedNumeric(type) ? [{ index, type, whole: 0, scale: 0 }] : [],
    );
    const needsLook = loose.length > 0 || columns.some(({ type }) => /^(date|timestamp)/.test(type.kind));
    for (let page = 0; needsLook && page < job.pages.length; page++) {
      for (const { data } of readStream(await job.page(page))) {
        for (const [index, { type }] of columns.entries())
          if (/^(date|timestamp)/.test(type.kind))
            for (const value of decodeColumn(present(data.children[index]), type)) checkFinite(value, type);
        for (const each of loose) {
          for (const text of decodeColumn(present(data.children[each.index]), each.type).filter(
            (value) => typeof value === 'string',
          )) {
            each.whole = Math.max(
              each.whole,
              isFiniteNumeric(text) ? (/[1-9]\d*/.exec(text.split('.')[0] ?? '')?.[0].length ?? 0) : Infinity,
            );
            each.scale = Math.max(each.scale, isFiniteNumeric(text) ? scaleOf(text) : 0);
          }
        }
      }
    }
    for (const { index, whole, scale } of loose)
      columns[index] = {
        ...present(columns[index]),
        type: whole + scale <= MAX_FIXED_PRECISION ? numeric(MAX_FIXED_PRECISION, scale) : TEXT,
      };
    return new Layout(job, columns);
  }

  /** The drivers read a boolean as a digit, and the SQL API as a word. */
  async rows(page: number, booleans: 'digits' | 'words'): Promise<(string | null)[][]> {
    const cell = (value: Value, index: number): string | null => {
      if (value === null) return null;
      const { type } = present(this.columns[index]);
      if (type.kind === 'bool') return String(booleans === 'digits' ? Number(value) : value === true);
      if (type.kind === 'bytea')
        return Buffer.from(value as Uint8Array)
          .toString('hex')
          .toUpperCase();
      if (type.kind === 'date') return (value as number).toString();
      if (type.kind.startsWith('time')) return fromDecimal({ units: value as bigint, scale: 6 });
      if (type.kind.startsWith('float')) return formatValue(value, type).replace('Infinity', 'inf');
      return isFixedNumeric(type)
        ? roundNumeric(value as string, type.scale)
        : type.kind === 'array'
          ? jsonText(value, type)
          : formatValue(value, type);
    };
    return (await this.job.values(page)).map((row) => row.map(cell));
  }

  async arrow(page: number): Promise<Buffer> {
    const own = present(this.job.columns);
    const batches = readStream(await this.job.page(page)).map(({ data, numRows }) => ({
      numRows,
      children: this.columns.map(({ type }, index) =>
        asSent(present(data.children[index]), present(own[index]).type, type),
      ),
    }));
    const schema = new Schema(
      this.columns.map(({ name, type }, index) => {
        const { type: logical, precision, scale, length, byteLength } = rowTypeOf(type);
        const facts = {
          logicalType: logical.toUpperCase(),
          precision: precision ?? 38,
          scale: scale ?? 0,
          charLength: length ?? 0,
          byteLength: byteLength ?? 0,
          finalType: 'T',
        };
        return new ArrowField(
          swapCase(name),
          batches[0]?.children[index]?.type ?? arrowType(type),
          true,
          new Map(Object.entries(facts).map(([key, value]) => [key, String(value)])),
        );
      }),
    );
    const numbered = byPosition(schema);
    const stream = writeStream(
      numbered,
      batches.map(({ numRows, children }) => makeBatch(numbered, numRows, children)),
    );
    return underSchema(schema, padOffsets(stream, numbered));
  }
}

function asSent(data: Data, own: SqlType, sent: SqlType): Data {
  const each = (type: SqlType, change: (value: NonNullable<Value>) => Value): Data =>
    encodeColumn(
      decodeColumn(data, own).map((value) => (value === null ? null : change(value))),
      type,
    );
  if (own.kind.startsWith('time')) return data.clone(new Int64());
  if (own.kind === 'float4') return each(FLOAT8, (value) => Number(formatValue(value, own)));
  if (own.kind === 'array' || own.kind === 'interval')
    return each(TEXT, (value) => (own.kind === 'array' ? jsonText(value, own) : formatValue(value, own)));
  // The drivers give a whole number as an integer only when it travels as one.
  if (isFixedNumeric(sent) && sent.scale === 0 && sent.precision <= 18)
    return each(INT8, (value) => BigInt(value as string));
  return own !== sent && isFixedNumeric(sent) ? each(sent, (value) => value) : data;
}
