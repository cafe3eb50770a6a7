/** PostgreSQL's input and output function for each type. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import { typeName, type SqlType } from '../types/sql-type.js';
import {
  formatDate,
  formatTime,
  formatTimestamp,
  parseDate,
  parseTime,
  parseTimestamp,
} from './datetime-text.js';
import { fitNumeric, parseNumeric } from './decimal.js';
import { formatFloat, parseFloatText } from './float.js';
import { parseInteger } from './integer.js';
import { formatInterval, parseInterval } from './interval.js';
import { formatJsonb, parseJson } from './json.js';
import { UTC, type TimeZone } from './time-zone.js';
import type { Interval, Value } from './value.js';

/** The text that PostgreSQL would send a client for this value. */
export function formatValue(value: NonNullable<Value>, type: SqlType, zone: TimeZone = UTC): string {
  switch (type.kind) {
    case 'bool':
      return value ? 't' : 'f';
    case 'int2':
    case 'int4':
    case 'int8':
      return (value as number | bigint).toString();
    case 'float4':
    case 'float8':
      return formatFloat(value as number, type.kind);
    case 'bytea':
      return `\\x${Buffer.from(value as Uint8Array).toString('hex')}`;
    case 'date':
      return formatDate(value as number);
    case 'time':
      return formatTime(value as bigint);
    case 'timestamp':
      return formatTimestamp(value as bigint);
    case 'timestamptz':
      return formatTimestamp(value as bigint, zone);
    case 'interval':
      return formatInterval(value as Interval);
    case 'array': {
      const element = (item: Value): string =>
        item === null ? 'NULL' : quoteElement(formatValue(item, type.element, zone));
      return `{${(value as readonly Value[]).map(element).join(',')}}`;
    }
    case 'numeric':
    case 'text':
    case 'varchar':
    case 'bpchar':
    case 'uuid':
    case 'json':
    case 'jsonb':
    case 'unknown':
      return value as string;
  }
}

/** Reads text as `text::type` would: the result is fitted to the type's length or scale. */
export function parseValue(text: string, type: SqlType, zone: TimeZone = UTC): NonNullable<Value> {
  switch (type.kind) {
    case 'bool':
      return parseBoolean(text) ?? malformed(text, type);
    case 'int2':
    case 'int4':
    case 'int8':
      return parseInteger(text, type.kind);
    case 'float4':
    case 'float8':
      return parseFloatText(text, type.kind);
    case 'numeric': {
      const value = parseNumeric(text) ?? malformed(text, { kind: 'numeric' });
      return type.precision === undefined ? value : fitNumeric(value, type.precision, type.scale ?? 0);
    }
    case 'text':
    case 'unknown':
      return text;
    case 'varchar':
    case 'bpchar': {
      if (type.length === undefined) return text;
      const kept = [...text].slice(0, type.length);
      return kept.join('') + (type.kind === 'bpchar' ? ' '.repeat(type.length - kept.length) : '');
    }
    case 'bytea':
      return parseBytea(text);
    case 'date':
      return parseDate(text);
    case 'time':
      return parseTime(text);
    case 'timestamp':
      return parseTimestamp(text);
    case 'timestamptz':
      return parseTimestamp(text, zone);
    case 'interval':
      return parseInterval(text);
    case 'uuid':
      return parseUuid(text) ?? malformed(text, type);
    case 'json':
      parseJson(text);
      return text;
    case 'jsonb':
      return formatJsonb(parseJson(text));
    case 'array':
      return splitArray(text).map((item) => (item === null ? null : parseValue(item, type.element, zone)));
  }
}

function malformed(text: string, type: SqlType): never {
  throw new NirvError(
    SqlState.invalidTextRepresentation,
    `invalid input syntax for type ${typeName(type)}: "${text}"`,
  );
}

export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (/^(t(r(ue?)?)?|y(es?)?|on|1)$/.test(word)) return true;
  return /^(f(a(l(se?)?)?)?|no?|off?|0)$/.test(word) ? false : undefined;
}

function parseUuid(text: string): string | undefined {
  const bare = text.replace(/^\{(.*)\}$/, '$1').toLowerCase();
  if (!/^[\da-f]{4}(-?[\da-f]{4}){7}$/.test(bare)) return undefined;
  return bare.replaceAll('-', '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function parseHex(text: string): Uint8Array {
  const digits = text.replace(/\s+/g, '');
  if (/[^\da-f]/i.test(digits) || digits.length % 2 !== 0) {
    throw new NirvError(SqlState.invalidParameterValue, `invalid hexadecimal data: "${text}"`);
  }
  return Buffer.from(digits, 'hex');
}

export function parseEscapedBytes(text: string): Uint8Array {
  const unescaped = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(\\|[0-3][0-7]{2})?/g, (_, escape?: string) => {
      if (escape === undefined) return malformed(text, { kind: 'bytea' });
      return escape === '\\' ? escape : String.fromCharCode(parseInt(escape, 8));
    });
  return Buffer.from(unescaped, 'latin1');
}

function parseBytea(text: string): Uint8Array {
  return text.startsWith('\\x') ? parseHex(text.slice(2)) : parseEscapedBytes(text);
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
