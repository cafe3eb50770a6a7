/** The bytes of a TOML file, as any editor may have saved them, into tables. */
import { isUtf8 } from 'node:buffer';
import toml from '@iarna/toml';
import { z } from 'zod';
import { NirvError, SqlState } from '../sql/errors.js';

const UNDECODED = '\uFFFD';
const SAVE_AS_UTF8 = 'Save the file as UTF-8.';

/** What the parser throws. It counts from 0. */
const syntaxError = z.object({ message: z.string(), line: z.number(), col: z.number() });

export function parseToml(bytes: Uint8Array, file: string): unknown {
  const encoding = detectEncoding(bytes);
  const lines = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\uFEFF+/, '')
    .split(/\r\n?|\n/);
  const tables = parseLines(lines, file);
  if (encoding === 'utf-8' && !isUtf8(bytes)) refuseUndecodedValues(lines, file);
  return tables;
}

/** A TOML file starts with a byte-order mark or with ASCII, which in UTF-16 has one zero byte. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

function parseLines(lines: readonly string[], file: string): unknown {
  try {
    return toml.parse(`${lines.join('\n')}\n`);
  } catch (error) {
    const { data } = syntaxError.safeParse(error);
    if (!data) throw error;
    // The parser's message goes on to quote the file, passwords and all. So it is not kept as the cause.
    const reason = data.message.replace(/ at row \d+, col .*/s, '').replace(/^(Unknown .*character).*/, '$1');
    const line = Math.min(data.line, lines.length - 1);
    throw new NirvError(
      SqlState.configFileError,
      `${file} is not valid TOML at line ${line + 1}, column ${data.col + 1}`,
      {
        detail: `${reason}.`,
        hint: syntaxHint(reason, lines[line] ?? ''),
      },
    );
  }
}

function syntaxHint(reason: string, line: string): string | undefined {
  if (line.includes(UNDECODED) || line.includes('\0')) return SAVE_AS_UTF8;
  if (/^\s*(```|~~~)/.test(line)) return 'Remove the lines of the Markdown code fence.';
  if (/escape|unicode sequence/.test(reason))
    return "Put text with backslashes in single quotes: 'C:\\data'.";
  if (/[“”„‘’]/.test(line)) return 'Use straight quotes: ".';
  if (/[^\S \t]/.test(line))
    return 'The line holds a special space, such as a no-break space. Type it again.';
  if (/^[^=#]*=\s*(true|false)\b/i.test(line)) return 'Write true and false in lower case.';
  return /^[^=#]*=\s*[^\s"'[{]/.test(line) ? 'Put text in double quotes.' : undefined;
}

/** A code page cannot be told from its bytes. That does no harm in a comment, but a value is not guessed. */
function refuseUndecodedValues(lines: readonly string[], file: string): void {
  const numbered = lines.map((line, index) => line.replaceAll(UNDECODED, `${UNDECODED}${index + 1};`));
  const kept = JSON.stringify(parseLines(numbered, file), (_, value: unknown) =>
    typeof value === 'bigint' ? 0 : value,
  );
  const line = /\uFFFD(\d+);/.exec(kept)?.[1];
  if (line === undefined) return;
  throw new NirvError(SqlState.configFileError, `${file} has text that is not UTF-8 at line ${line}`, {
    detail: 'It may be in a code page such as Windows-1252.',
    hint: SAVE_AS_UTF8,
  });
}
