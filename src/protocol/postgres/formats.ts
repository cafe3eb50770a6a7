import { NirvError, SqlState } from '../../sql/errors.js';

/** In the order of their codes. */
export const FORMAT_CODES = ['text', 'binary'] as const;

export type Format = (typeof FORMAT_CODES)[number];

/** A format for each of `count` values, from Bind's codes: none means text, and a single one stands for all. */
export function expandFormats(
  codes: readonly number[],
  count: number,
  what: 'parameter' | 'result',
): Format[] {
  if (codes.length > 1 && codes.length !== count) {
    throw new NirvError(
      SqlState.protocolViolation,
      `bind message has ${codes.length} ${what} formats for ${count} values`,
    );
  }
  return Array.from({ length: count }, (_, index) => {
    const code = codes[index] ?? codes[0] ?? 0;
    const format = FORMAT_CODES[code];
    if (!format) throw new NirvError(SqlState.invalidParameterValue, `unsupported format code: ${code}`);
    return format;
  });
}
