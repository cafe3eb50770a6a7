/** PostgreSQL's order of values, with text compared byte-wise. */
import type { SqlType } from '../types/sql-type.js';
import { compareNumeric, parseNumeric, trimScale } from './decimal.js';
import { intervalSpan } from './interval.js';
import { jsonString, parseJson, sortEntries, type JsonNode } from './json.js';
import type { Interval, Value } from './value.js';

export function trimBlanks(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

function natural<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** JavaScript compares UTF-16 units, which puts emoji below some other characters. */
function compareText(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return natural(a.codePointAt(at) ?? -1, b.codePointAt(at) ?? -1);
}

/** NULL equals NULL and sorts last, as it does inside an array. */
export function compareValues(a: Value, b: Value, type: SqlType): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  switch (type.kind) {
    case 'numeric':
      return compareNumeric(a as string, b as string);
    case 'bpchar':
      return compareText(trimBlanks(a as string), trimBlanks(b as string));
    case 'bytea':
      return Buffer.compare(a as Uint8Array, b as Uint8Array);
    case 'interval':
      return natural(intervalSpan(a as Interval), intervalSpan(b as Interval));
    case 'jsonb':
      return compareText(jsonbKey(a as string), jsonbKey(b as string));
    case 'array': {
      const [left, right] = [a as readonly Value[], b as readonly Value[]];
      for (let i = 0; i < Math.min(left.length, right.length); i++) {
        const order = compareValues(left[i] ?? null, right[i] ?? null, type.element);
        if (order !== 0) return order;
      }
      return natural(left.length, right.length);
    }
    default:
      if (typeof a === 'string') return compareText(a, b as string);
      return Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || natural(a, b);
  }
}

/** Text that sorts byte-wise as the `jsonb` values do, and is equal when they are. */
export function jsonbKey(text: string): string {
  // PostgreSQL keeps an old quirk: a bare empty array sorts below everything.
  return text === '[]' ? '' : nodeKey(parseJson(text));
}

function nodeKey(node: JsonNode): string {
  const count = (n: number): string => String(n).padStart(9, '0');
  switch (node.kind) {
    case 'null':
      return 'a';
    case 'string':
      return `b${jsonString(node)}\0`;
    case 'number': {
      const value = trimScale(parseNumeric(node.text) ?? node.text);
      const [whole = '', fraction = ''] = value.replace('-', '').split('.');
      const digits = count(whole.length) + whole + fraction;
      return value.startsWith('-')
        ? `c${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`
        : `d${digits}\0`;
    }
    case 'boolean':
      return `e${node.text}`;
    case 'array':
      return `f${count(node.items.length)}${node.items.map(nodeKey).join('')}`;
    case 'object': {
      const members = sortEntries(node.entries).map(([key, value]) => `${key}\0${nodeKey(value)}`);
      return `g${count(members.length)}${members.join('')}`;
    }
  }
}
