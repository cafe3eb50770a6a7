import assert from 'node:assert/strict';
import { isNumber, parseTypeName, typeName, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { formatValue, parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import type { Rows, Subject } from './subject.js';

/** Rows are written and compared as PostgreSQL prints them, which loses nothing and reads well in a failure. */
export type TextRow = readonly (string | null)[];

/** A table for the suite to make. Its first column numbers its rows. */
export interface Fixture {
  readonly name: string;
  readonly fields: readonly Field[];
  readonly rows: readonly TextRow[];
}

export function typeNamed(name: string): SqlType {
  return parseTypeName(name) ?? assert.fail(`no type is named ${name}`);
}

/** `columns` maps names to types. An `id` goes before them, and before each row. */
export function fixture(
  name: string,
  columns: Readonly<Record<string, string>>,
  rows: readonly TextRow[],
): Fixture {
  const fields = Object.entries({ id: 'int4', ...columns }).map(([column, type]) => ({
    name: column,
    type: typeNamed(type),
    nullable: true,
  }));
  return { name, fields, rows: rows.map((row, index) => [String(index + 1), ...row]) };
}

export function valuesOf({ fields, rows }: Fixture): Rows {
  return rows.map((row) => fields.map(({ type }, index) => readText(row[index] ?? null, type)));
}

export function readText(text: string | null, type: SqlType): Value {
  return text === null ? null : parseValue(text, type);
}

export function heldType(subject: Subject, type: SqlType): SqlType | undefined {
  return subject.holds ? subject.holds(type) : type;
}

export function isHeld(subject: Subject, text: string | null, type: SqlType): boolean {
  return text === null || (subject.holdsValue?.(text, type) ?? true);
}

/** The fixture as its connector must give it back. */
export function asHeld(subject: Subject, { name, fields, rows }: Fixture): Fixture {
  const held = (type: SqlType): SqlType =>
    heldType(subject, type) ?? assert.fail(`the source must hold ${typeName(type)}`);
  const converters = fields.map(({ type }) => converter(type, held(type)));
  return {
    name,
    fields: fields.map((field) => ({ ...field, type: held(field.type) })),
    rows: rows.map((row) => converters.map((convert, index) => convert(row[index] ?? null))),
  };
}

function converter(from: SqlType, to: SqlType): (text: string | null) => string | null {
  const digit = from.kind === 'bool' && isNumber(to);
  return (text) =>
    text === null ? null : formatValue(parseValue(digit ? String(Number(text === 't')) : text, to), to);
}
