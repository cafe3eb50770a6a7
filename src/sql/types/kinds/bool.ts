import { naturalOrder, pgType, type TypeDescriptor } from '../descriptor.js';

export function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (/^(t(r(ue?)?)?|y(es?)?|on|1)$/.test(word)) return true;
  return /^(f(a(l(se?)?)?)?|no?|off?|0)$/.test(word) ? false : undefined;
}

export const bool: TypeDescriptor<boolean> = {
  ...pgType('boolean', 16, 1000, 1),
  layout: 'bool',
  isPreferred: true,
  equality: 'identical',
  parse: parseBoolean,
  print: (value) => (value ? 't' : 'f'),
  compare: naturalOrder,
};
