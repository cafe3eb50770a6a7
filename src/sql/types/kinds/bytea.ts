import { malformed, NirvError, SqlState } from '../../errors.js';
import { pgType, type TypeDescriptor } from '../descriptor.js';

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
      if (escape === undefined) return malformed(text, 'bytea');
      return escape === '\\' ? escape : String.fromCharCode(parseInt(escape, 8));
    });
  return Buffer.from(unescaped, 'latin1');
}

export const bytea: TypeDescriptor<Uint8Array> = {
  ...pgType('bytea', 17, 1001, -1),
  layout: 'binary',
  equality: 'identical',
  parse: (text) => (text.startsWith('\\x') ? parseHex(text.slice(2)) : parseEscapedBytes(text)),
  print: (value) => `\\x${Buffer.from(value).toString('hex')}`,
  compare: (a, b) => Buffer.compare(a, b),
};
