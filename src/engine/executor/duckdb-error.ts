/** DuckDB's errors are only text. This gives them the SQLSTATE and wording that PostgreSQL would. */
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { ERROR_MARK } from '../../sql/dialects/duckdb/callbacks.js';

const SEPARATOR = '\x1f';
const MARKED = new RegExp(`^Invalid Input Error: ${ERROR_MARK}(\\w{5}):(.*)`, 's');

/** Encodes an error from a JavaScript callback as text, so that it can be recovered after passing through DuckDB. */
export function markError(thrown: unknown): string {
  const { code, message, detail = '', hint = '' } = asNirvError(thrown);
  return `${ERROR_MARK}${code}:${[message, detail, hint].join(SEPARATOR)}`;
}

const OUT_OF_RANGE = String.raw`^(?:Out of Range|Conversion) Error:.*`;

const KNOWN: readonly (readonly [pattern: RegExp, code: string, message?: string, hint?: string])[] = [
  [
    /^Out of Memory Error.*max_temp_directory_size/s,
    SqlState.diskFull,
    'the query ran out of temporary disk space',
    'Raise dispatcher.temp_limit, or free space in dispatcher.temp_directory.',
  ],
  [
    /^Out of Memory Error/,
    SqlState.outOfMemory,
    'the query ran out of memory',
    'Raise dispatcher.memory_limit.',
  ],
  [/^IO Error.*No space left/, SqlState.diskFull, 'the query ran out of temporary disk space'],
  [/^(IO|Permission) Error/, SqlState.ioError],
  [
    /More than one row returned by a subquery/,
    SqlState.cardinalityViolation,
    'more than one row returned by a subquery used as an expression',
  ],
  [
    /^Invalid Input Error: Argument for ntile/,
    SqlState.invalidArgumentForNtile,
    'argument of ntile must be greater than zero',
  ],
  [/^Conversion Error: CSV|^Invalid Input Error:.*\bfile\b/i, SqlState.badFileFormat],
  [
    new RegExp(`${OUT_OF_RANGE}(?:timestamp|date|interval)`, 'i'),
    SqlState.datetimeFieldOverflow,
    'date or time out of range',
  ],
  [
    new RegExp(`${OUT_OF_RANGE}(?:DECIMAL|HUGEINT|INT128)`, 'i'),
    SqlState.numericValueOutOfRange,
    'numeric field overflow',
  ],
  [
    new RegExp(`${OUT_OF_RANGE}INT16\\b(?!.*INT\\d)`),
    SqlState.numericValueOutOfRange,
    'smallint out of range',
  ],
  [
    new RegExp(`${OUT_OF_RANGE}INT32\\b(?!.*INT\\d)`),
    SqlState.numericValueOutOfRange,
    'integer out of range',
  ],
  [new RegExp(`${OUT_OF_RANGE}INT64`), SqlState.numericValueOutOfRange, 'bigint out of range'],
  [/^(Out of Range|Conversion) Error/, SqlState.numericValueOutOfRange, 'value out of range'],
  [
    /Cannot perform non-inner join on subquery/,
    SqlState.featureNotSupported,
    'a subquery in the condition of a FULL JOIN is not supported',
  ],
  [
    /join type for flattening correlated|Non-inner join on correlated/,
    SqlState.featureNotSupported,
    'a FULL JOIN that reads columns of an enclosing query is not supported',
  ],
  [/^Not implemented Error|^Binder Error:.*(?:correlated|LATERAL)/i, SqlState.featureNotSupported],
  [
    /^(Parser|Binder) Error: Max(imum)? (expression|recursion) depth/i,
    SqlState.statementTooComplex,
    'the statement nests too deeply',
  ],
  [/^Invalid Input Error/, SqlState.dataException],
];

/** Translates DuckDB's error, and keeps the original as the `cause`. */
export function fromDuckdbError(cause: unknown): NirvError {
  if (cause instanceof NirvError) return cause;
  const text = (cause instanceof Error ? cause.message : String(cause)).replace(/\n\nLINE \d+:.*/s, '');
  const marked = MARKED.exec(text);
  if (marked) {
    const [message = '', detail, hint] = (marked[2] ?? '').split(SEPARATOR);
    return new NirvError(marked[1] ?? '', message, { detail: detail || undefined, hint: hint || undefined });
  }
  const [, code = SqlState.internalError, message = text, hint] =
    KNOWN.find(([pattern]) => pattern.test(text)) ?? [];
  return new NirvError(code, message, { hint, cause });
}
