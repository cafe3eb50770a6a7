import { naturalOrder, pgType, type TypeDescriptor } from '../descriptor.js';

export function trimBlanks(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

/** The order of UTF-8 bytes. JavaScript's own `<` compares UTF-16 units, which puts emoji below some other characters. */
export function compareText(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return naturalOrder(a.codePointAt(at) ?? -1, b.codePointAt(at) ?? -1);
}

/** What the types that are held as their own text share. */
export const HELD_AS_TEXT = {
  layout: 'utf8',
  equality: 'identical',
  parse: String,
  print: String,
  compare: compareText,
} as const;

export const text: TypeDescriptor<string> = {
  ...HELD_AS_TEXT,
  ...pgType('text', 25, 1009, -1),
  category: 'string',
  isPreferred: true,
};

/** The type of a literal that has not been given one yet. */
export const unknown: TypeDescriptor<string> = { ...HELD_AS_TEXT, ...pgType('unknown', 705, 0, -2) };

export const varchar: TypeDescriptor<string> = {
  ...HELD_AS_TEXT,
  ...pgType('character varying', 1043, 1015, -1),
  category: 'string',
  parse: (given, { length }) => (length === undefined ? given : [...given].slice(0, length).join('')),
};

/** Held padded to its length. With a length, equal values are identical. */
export const bpchar: TypeDescriptor<string> = {
  ...varchar,
  ...pgType('character', 1042, 1014, -1, 'char'),
  equality: 'loose',
  parse(given, { length }) {
    if (length === undefined) return given;
    const kept = [...given].slice(0, length);
    return kept.join('') + ' '.repeat(length - kept.length);
  },
  compare: (a, b) => compareText(trimBlanks(a), trimBlanks(b)),
};
