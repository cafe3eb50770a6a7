/** The character sets that a client may use. Text that one cannot carry is refused, never replaced. */
import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { Er, MysqlError } from './errors.js';

export interface Charset {
  readonly name: string;
  readonly description: string;
  /** The most bytes in a character. */
  readonly width: number;
  /** Its byte-wise collation. */
  readonly collation: string;
  readonly collationId: number;
  /** The ids of all its collations, by which a client names it when logging in. */
  readonly ids: readonly number[];
  /** For a set of single bytes, the character of each. Without it, text is UTF-8. */
  readonly characters?: readonly string[];
}

/** How nirv compares text: by code point, with trailing spaces counted. */
export const SERVER_COLLATION = { name: 'utf8mb4_0900_bin', id: 309 } as const;
export const BINARY_COLLATION_ID = 63;
/** MySQL 8 added the collations from here on. */
export const FIRST_0900_COLLATION_ID = 255;

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

/** MySQL's latin1 is Windows-1252, with control characters in that one's five gaps. */
const LATIN1_CHARACTERS = range(0, 255).map((byte) =>
  iconv.decode(Buffer.of(byte), 'cp1252').replace('\ufffd', String.fromCharCode(byte)),
);

export const UTF8MB4: Charset = {
  name: 'utf8mb4',
  description: 'UTF-8 Unicode',
  width: 4,
  collation: 'utf8mb4_bin',
  collationId: 46,
  ids: [45, 46, ...range(224, 247), ...range(255, 323)],
};

export const CHARSETS: readonly Charset[] = [
  {
    name: 'ascii',
    description: 'US ASCII',
    width: 1,
    collation: 'ascii_bin',
    collationId: 65,
    ids: [11, 65],
    characters: LATIN1_CHARACTERS.slice(0, 128),
  },
  {
    name: 'binary',
    description: 'Binary pseudo charset',
    width: 1,
    collation: 'binary',
    collationId: BINARY_COLLATION_ID,
    ids: [BINARY_COLLATION_ID],
  },
  {
    name: 'latin1',
    description: 'cp1252 West European',
    width: 1,
    collation: 'latin1_bin',
    collationId: 47,
    ids: [5, 8, 15, 31, 47, 48, 49, 94],
    characters: LATIN1_CHARACTERS,
  },
  {
    name: 'utf8mb3',
    description: 'UTF-8 Unicode',
    width: 3,
    collation: 'utf8mb3_bin',
    collationId: 83,
    ids: [33, 76, 83, ...range(192, 215), 223],
  },
  UTF8MB4,
];

const BYTE_OF = new Map(LATIN1_CHARACTERS.map((character, byte) => [character, byte]));

function unknownCharset(what: string): MysqlError {
  return new MysqlError(Er.unknownCharset, `${what} is not supported`, {
    hint: `Use one of: ${CHARSETS.map(({ name }) => name).join(', ')}.`,
  });
}

export function charsetNamed(given: string): Charset {
  const name = given.toLowerCase();
  const charset = CHARSETS.find((each) => each.name === (name === 'utf8' ? 'utf8mb3' : name));
  if (!charset) throw unknownCharset(`character set "${given}"`);
  return charset;
}

/** 0 leaves the choice to the server. */
export function charsetOfCollation(id: number): Charset {
  const charset = id === 0 ? UTF8MB4 : CHARSETS.find(({ ids }) => ids.includes(id));
  if (!charset) throw unknownCharset(`the character set of collation ${id}`);
  return charset;
}

export function isText(bytes: Buffer, { characters }: Charset): boolean {
  return characters ? characters.length === 256 || isAscii(bytes) : isUtf8(bytes);
}

export function decodeText(bytes: Buffer, charset: Charset): string {
  if (!isText(bytes, charset)) {
    throw new MysqlError(Er.invalidText, `invalid ${charset.name} character string`, {
      hint: "Write other bytes as x'…', or send them as parameters of a prepared statement.",
    });
  }
  const { characters } = charset;
  if (!characters) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (byte) => characters[byte.charCodeAt(0)] ?? byte);
}

/** `missing` gives the ASCII that stands for a character which the set lacks, or throws. */
function encode(text: string, { characters }: Charset, missing: (codePoint: string) => string): Buffer {
  if (!characters) return Buffer.from(text);
  const bytes = text.replace(/\P{ASCII}/gu, (character) => {
    const byte = BYTE_OF.get(character) ?? Infinity;
    if (byte < characters.length) return String.fromCharCode(byte);
    return missing(`U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`);
  });
  return Buffer.from(bytes, 'latin1');
}

/** For data, which must arrive whole. */
export function encodeText(text: string, charset: Charset, column: string): Buffer {
  return encode(text, charset, (codePoint) => {
    throw new MysqlError(
      Er.cannotConvert,
      `column "${column}" has the character ${codePoint}, which ${charset.name} lacks`,
      { hint: 'Connect with the character set utf8mb4.' },
    );
  });
}

/** For an error's message, which must arrive somehow. */
export function encodeMessage(text: string, charset: Charset): Buffer {
  return encode(text, charset, (codePoint) => `<${codePoint}>`);
}
