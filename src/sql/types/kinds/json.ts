import { parseNumeric, trimScale } from '../../values/decimal.js';
import { formatJsonb, jsonString, parseJson, sortEntries, type JsonNode } from '../../values/json.js';
import { pgType, type TypeDescriptor } from '../descriptor.js';
import { compareText, HELD_AS_TEXT } from './strings.js';

/** Held as it was written. */
export const json: TypeDescriptor<string> = {
  ...HELD_AS_TEXT,
  ...pgType('json', 114, 199, -1),
  equality: 'none',
  parse: (text) => (parseJson(text), text),
};

/** Held as PostgreSQL prints it: keys sorted, each once. */
export const jsonb: TypeDescriptor<string> = {
  ...HELD_AS_TEXT,
  ...pgType('jsonb', 3802, 3807, -1),
  equality: 'loose',
  parse: (text) => formatJsonb(parseJson(text)),
  compare: (a, b) => compareText(jsonbKey(a), jsonbKey(b)),
};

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
