/** `bytea`, hashes and encodings. */
import { createHash } from 'node:crypto';
import { isUtf8 } from 'node:buffer';
import { NirvError, SqlState, unsupported } from '../errors.js';
import { parseEscapedBytes, parseHex } from '../types/kinds/bytea.js';
import { scalar, withAliases } from './definition.js';
import { substringRange } from './strings.js';

function unknownEncoding(format: string): never {
  throw new NirvError(SqlState.invalidParameterValue, `unrecognized encoding: "${format}"`);
}

function encode(bytes: Buffer, format: string): string {
  if (format === 'hex') return bytes.toString('hex');
  if (format === 'base64') return bytes.toString('base64').replace(/[^=]{76}/g, '$&\n');
  if (format !== 'escape') unknownEncoding(format);
  const escape = (each: string): string =>
    each === '\\' ? '\\\\' : `\\${each.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return bytes.toString('latin1').replace(/[\\\0\x80-\xff]/g, escape);
}

function decode(text: string, format: string): Uint8Array {
  if (format === 'hex') return parseHex(text);
  if (format === 'escape') return parseEscapedBytes(text);
  if (format !== 'base64') unknownEncoding(format);
  const symbols = text.replace(/\s/g, '');
  if (symbols.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(symbols))
    return Buffer.from(symbols, 'base64');
  throw new NirvError(SqlState.invalidParameterValue, 'invalid base64 data');
}

function checkUtf8Name(encoding: string): void {
  if (!/^utf-?8$/i.test(encoding)) throw unsupported(`converting text to or from encoding "${encoding}"`);
}

function convertFrom(bytes: Uint8Array, encoding: string): string {
  checkUtf8Name(encoding);
  if (isUtf8(bytes) && !bytes.includes(0)) return Buffer.from(bytes).toString();
  throw new NirvError(SqlState.characterNotInRepertoire, 'invalid byte sequence for encoding "UTF8"');
}

export const BINARY = withAliases(
  [
    scalar('||', ['bytea', 'bytea'], 'bytea', (a, b) => Buffer.concat([a, b])),
    scalar('length', ['bytea'], 'int4', (bytes) => bytes.length),
    scalar('substr', ['bytea', 'int4'], 'bytea', (bytes, from) => bytes.subarray(...substringRange(from))),
    scalar('substr', ['bytea', 'int4', 'int4'], 'bytea', (bytes, from, count) =>
      bytes.subarray(...substringRange(from, count)),
    ),
    scalar('encode', ['bytea', 'text'], 'text', (bytes, format) =>
      encode(Buffer.from(bytes), format.toLowerCase()),
    ),
    scalar('decode', ['text', 'text'], 'bytea', (text, format) => decode(text, format.toLowerCase())),
    scalar(
      'convert_to',
      ['text', 'text'],
      'bytea',
      (text, encoding) => (checkUtf8Name(encoding), Buffer.from(text)),
    ),
    scalar('convert_from', ['bytea', 'text'], 'text', (bytes, encoding) => convertFrom(bytes, encoding)),
    scalar('md5', ['text'], 'text', (text) => createHash('md5').update(text).digest('hex')),
    scalar('md5', ['bytea'], 'text', (bytes) => createHash('md5').update(bytes).digest('hex')),
    ...['sha224', 'sha256', 'sha384', 'sha512'].map((name) =>
      scalar(name, ['bytea'], 'bytea', (bytes) => createHash(name).update(bytes).digest()),
    ),
  ],
  { octet_length: 'length', substring: 'substr' },
);
