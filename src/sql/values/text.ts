/** Values to and from PostgreSQL's text. An array is handled here, and a scalar by its type's descriptor. */
import { malformed, NirvError, SqlState, unsupported } from '../errors.js';
import { descriptorOf } from '../types/catalog.js';
import type { SqlType } from '../types/sql-type.js';
import { UTC, type TimeZone } from './time-zone.js';
import type { Value } from './value.js';

/** The text that PostgreSQL would send a client for this value. */
export function formatValue(value: NonNullable<Value>, type: SqlType, zone: TimeZone = UTC): string {
  if (type.kind !== 'array') return descriptorOf(type).print(value, zone);
  const element = (item: Value): string =>
    item === null ? 'NULL' : quoteElement(formatValue(item, type.element, zone));
  return `{${(value as readonly Value[]).map(element).join(',')}}`;
}

/** Reads text as `text::type` would: the result is fitted to the type's length or scale. */
export function parseValue(text: string, type: SqlType, zone: TimeZone = UTC): NonNullable<Value> {
  if (type.kind === 'array')
    return splitArray(text).map((item) => (item === null ? null : parseValue(item, type.element, zone)));
  const descriptor = descriptorOf(type);
  return descriptor.parse(text, type, zone) ?? malformed(text, descriptor.name);
}

function quoteElement(text: string): string {
  return /^$|^null$|[{},"\\ \t\n\r\v\f]/i.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
}

const ELEMENT = /\s*(?:"((?:[^"\\]|\\.)*)"|((?:[^{},"\\\s]|\\.)(?:\s*(?:[^{},"\\\s]|\\.))*))\s*(,|\}$)/gsy;

function splitArray(text: string): (string | null)[] {
  const trimmed = text.trim();
  if (/^\{\s*\}$/.test(trimmed)) return [];
  if (/^\{\s*\{|^\[[-\d]+:/.test(trimmed))
    throw unsupported('an array with several dimensions or its own bounds');
  const elements = trimmed.startsWith('{') ? [...trimmed.slice(1).matchAll(ELEMENT)] : [];
  if (elements.at(-1)?.[3] !== '}') {
    throw new NirvError(SqlState.invalidTextRepresentation, `malformed array literal: "${text}"`);
  }
  return elements.map(([, quoted, bare]) =>
    bare?.toLowerCase() === 'null' ? null : (quoted ?? bare ?? '').replace(/\\(.)/gs, '$1'),
  );
}
