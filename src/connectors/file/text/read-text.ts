import { TextDecoder } from 'node:util';
import iconv from 'iconv-lite';
import { malformedLine, type DataFile } from '../data-file.js';
import { readBytes } from '../read-bytes.js';
import { ENCODING_HINT, UTF_8 } from './encoding.js';

const REPLACEMENT = '\ufffd';

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = -1; (at = text.indexOf('\n', at + 1)) >= 0;) count++;
  for (let at = -1; (at = text.indexOf('\r', at + 1)) >= 0;) if (text[at + 1] !== '\n') count++;
  return count;
}

/** The file's text in pieces, none of which ends within a CRLF. Bytes that do not decode are an error. */
export async function* readText(
  file: DataFile,
  encoding: string,
  signal: AbortSignal,
): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  // iconv marks bad bytes with U+FFFD, which a Unicode file may also hold as data. A strict decoder checks those.
  const strict = [UTF_8, 'utf-16le', 'utf-16be'].includes(encoding)
    ? new TextDecoder(encoding, { fatal: true })
    : undefined;
  let line = 1;
  let held = '';
  const decode = (bytes?: Buffer): string => {
    const text = held + ((bytes ? decoder.write(bytes) : decoder.end()) ?? '');
    if (strict ? !accepts(strict, bytes) : text.includes(REPLACEMENT)) {
      const before = text.slice(0, text.search(/\ufffd|\p{Surrogate}|$/u));
      throw malformedLine(
        file,
        line + countLineEnds(before),
        `invalid bytes for encoding ${encoding}`,
        ENCODING_HINT,
      );
    }
    held = bytes && text.endsWith('\r') ? '\r' : '';
    const piece = held ? text.slice(0, -1) : text;
    const nul = piece.indexOf('\0');
    if (nul >= 0) {
      const problem = 'a NUL character, which text cannot hold';
      throw malformedLine(
        file,
        line + countLineEnds(piece.slice(0, nul)),
        problem,
        'Remove it or, if the file is UTF-16, name that with the encoding option.',
      );
    }
    line += countLineEnds(piece);
    return piece;
  };
  for await (const bytes of readBytes(file, signal)) yield decode(bytes);
  yield decode();
}

function accepts(decoder: TextDecoder, bytes: Buffer | undefined): boolean {
  try {
    decoder.decode(bytes, { stream: bytes !== undefined });
    return true;
  } catch {
    return false;
  }
}
