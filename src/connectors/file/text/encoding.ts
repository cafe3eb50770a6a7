/** Which encoding a text file is in. */
import { isUtf8 } from 'node:buffer';
import { malformedFile, type DataFile, type FileNotice } from '../data-file.js';
import { readBytes } from '../read-bytes.js';

export const UTF_8 = 'utf-8';
export const ENCODING_HINT =
  "Name the file's encoding with the encoding option, as in encoding => 'windows-1251'.";

const BYTE_ORDER_MARKS = [
  ['efbbbf', UTF_8],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

/** The encoding given by a byte-order mark, else by the option, else UTF-16 if the zero bytes show it. */
export function statedEncoding(file: DataFile, head: Buffer, option: string | undefined): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (start === '504b0304' || start === 'd0cf11e0' || (start === '50415231' && head.includes(0))) {
    throw malformedFile(
      file,
      'is not text, but a workbook, an archive or Parquet',
      'Give it its right extension.',
    );
  }
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  if (marked) return marked;
  if (option !== undefined) return /^utf-?8$/i.test(option) ? UTF_8 : option;
  const sample = head.subarray(0, 1024);
  const zerosAt = (parity: number): number =>
    sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 4) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/**
 * Guesses the encoding of a file that states none.
 * What is not UTF-8 is taken for Windows-1252, with a notice, only if
 * it looks like Western text: there accented letters stand among plain ones, while other scripts form runs.
 */
export async function surveyEncoding(
  file: DataFile,
  signal: AbortSignal,
): Promise<{ readonly encoding: string; readonly notice?: FileNotice }> {
  const runs = { utf8: 0, western: 0, foreign: 0 };
  const survey = (bytes: Buffer): void => {
    const isValid = isUtf8(bytes);
    if (isValid && runs.utf8 > 0) return;
    const text = bytes.toString('latin1');
    for (const { 0: run, index } of text.matchAll(/[\x80-\xff]+/g)) {
      if (isValid || (run.length > 1 && isUtf8(bytes.subarray(index, index + run.length)))) runs.utf8++;
      else runs[run.length > 2 ? 'foreign' : 'western']++;
    }
  };
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of readBytes(file, signal)) {
    const bytes = Buffer.concat([rest, chunk]);
    const lastStart = bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
    const end = Math.max(lastStart, bytes.length - 4, 0);
    survey(bytes.subarray(0, end));
    rest = bytes.subarray(end);
  }
  survey(rest);

  const invalid = runs.western + runs.foreign;
  const mostlyForeign = runs.foreign * 10 > invalid;
  // Other encodings rarely form valid UTF-8 by chance, so a file with much of it is UTF-8 with some bad bytes.
  // Decoding it then fails with the number of the bad line.
  if (invalid === 0 || runs.utf8 * (mostlyForeign ? 1 : 1000) > invalid) return { encoding: UTF_8 };
  if (mostlyForeign)
    throw malformedFile(file, 'is not UTF-8, and its encoding cannot be told', ENCODING_HINT);
  const message = `file "${file.name}" is not UTF-8, and is read as Windows-1252`;
  return { encoding: 'windows-1252', notice: { message, hint: ENCODING_HINT } };
}
