/** Functions that print values, or read them by a template. */
import { NirvError, present, SqlState } from '../errors.js';
import { isFiniteTimestamp, timestampToDate } from '../values/calendar.js';
import { formatIntervalAs, formatTimestampAs } from '../values/datetime-template.js';
import { parseTimestampAs } from '../values/datetime-template-reading.js';
import { parseNumeric } from '../values/decimal.js';
import { FLOAT4_DIGITS, formatNumberAs, parseNumberAs } from '../values/number-template.js';
import { formatValue } from '../values/text.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';
import { quoteIdentifier, quoteString } from '../writer/quote.js';
import { lenient, macro, scalar, type CallTypes, type Definition } from './definition.js';

/** The text of each repeated argument, which follow `fixed` others. */
function printed(values: readonly Value[], { args, zone }: CallTypes, fixed: number): (string | null)[] {
  return values.map((value, index) =>
    value === null ? null : formatValue(value, present(args[index + fixed]), zone),
  );
}

const RESERVED = new Set(
  `all analyse analyze and any array as asc asymmetric authorization between bigint binary bit boolean both case cast char character
  check coalesce collate collation column concurrently constraint create cross current_catalog current_date current_role current_schema
  current_time current_timestamp current_user dec decimal default deferrable desc distinct do else end except exists extract false fetch
  float for foreign freeze from full grant greatest group grouping having ilike in initially inner inout int integer intersect interval into
  is isnull join json lateral leading least left like limit localtime localtimestamp national natural nchar none normalize not notnull null
  nullif numeric offset on only or order out outer overlaps overlay placing position precision primary real references returning right row
  select session_user setof similar smallint some substring symmetric system_user table tablesample then time timestamp to trailing treat
  trim true union unique user using values varchar variadic verbose when where window with`.split(/\s+/),
);

function identifier(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) && !RESERVED.has(name) ? name : quoteIdentifier(name);
}

function literal(text: string | null): string {
  if (text === null) return 'NULL';
  return text.includes('\\') ? `E${quoteString(text.replaceAll('\\', '\\\\'))}` : quoteString(text);
}

function format(template: string, values: readonly (string | null)[]): string {
  let next = 0;
  const take = (position: string | undefined): string | null => {
    if (position !== undefined) next = Number(position) - 1;
    const value = values[next++];
    if (value === undefined)
      throw new NirvError(SqlState.invalidParameterValue, 'too few arguments for format()');
    return value;
  };
  const specifier = /%(?:%|(?:(\d+)\$)?(-*)(?:(\d{1,6})|(\*)(?:(\d+)\$)?)?(.?))/gs;
  return template.replace(
    specifier,
    (all, ...[position, left, digits, star, widthPosition, kind]: (string | undefined)[]) => {
      if (all === '%%') return '%';
      if (kind !== 's' && kind !== 'I' && kind !== 'L') {
        throw new NirvError(
          SqlState.invalidParameterValue,
          `unrecognized format() type specifier "${kind ?? ''}"`,
        );
      }
      const width = Number(star ? take(widthPosition) : (digits ?? 0));
      const value = take(position);
      if (kind === 'I' && value === null)
        throw new NirvError(
          SqlState.nullValueNotAllowed,
          'null values cannot be formatted as an SQL identifier',
        );
      const text = kind === 'L' ? literal(value) : kind === 'I' ? identifier(value ?? '') : (value ?? '');
      const padding = ' '.repeat(Math.max(0, Math.abs(width) - [...text].length));
      return left || width < 0 ? text + padding : padding + text;
    },
  );
}

function timestampText(stamp: bigint, template: string, zone?: TimeZone): string | null {
  return template === '' || !isFiniteTimestamp(stamp) ? null : formatTimestampAs(stamp, template, zone);
}

export const FORMATTING: readonly Definition[] = [
  lenient(
    'concat',
    ['any', '...any'],
    'text',
    (first, others, types) => printed([first, ...others], types, 0).join(''),
    { zoned: 'to print' },
  ),
  lenient(
    'concat_ws',
    ['text', '...any'],
    'text',
    (separator, values, types) =>
      separator === null
        ? null
        : printed(values, types, 1)
            .filter((text) => text !== null)
            .join(separator),
    { zoned: 'to print' },
  ),
  lenient(
    'format',
    ['text', '...any'],
    'text',
    (template, values, types) => (template === null ? null : format(template, printed(values, types, 1))),
    { zoned: 'to print' },
  ),
  scalar('quote_ident', ['text'], 'text', (name) => identifier(name)),
  scalar('quote_literal', ['text'], 'text', (text) => literal(text)),
  lenient('quote_nullable', ['text'], 'text', (text) => literal(text)),
  macro('quote_literal', ['nonarray'], 'quote_literal($1::text)'),
  macro('quote_nullable', ['nonarray'], 'quote_nullable($1::text)'),

  scalar('to_char', ['timestamp', 'text'], 'text', (stamp, template) => timestampText(stamp, template)),
  scalar(
    'to_char',
    ['timestamptz', 'text'],
    'text',
    (stamp, template, { zone }) => timestampText(stamp, template, zone),
    { zoned: 'always' },
  ),
  scalar('to_char', ['interval', 'text'], 'text', (span, template) =>
    template === '' ? null : formatIntervalAs(span, template),
  ),
  scalar('to_char', ['numeric', 'text'], 'text', (number, template) => formatNumberAs(number, template)),
  macro('to_char', ['int4', 'text'], 'to_char($1::numeric, $2)'),
  macro('to_char', ['int8', 'text'], 'to_char($1::numeric, $2)'),
  ...(['float4', 'float8'] as const).map((kind) =>
    scalar('to_char', [kind, 'text'], 'text', (number, template) =>
      formatNumberAs(
        Object.is(number, -0) ? '-0' : present(parseNumeric(number.toPrecision(60))),
        template,
        kind === 'float4' ? FLOAT4_DIGITS : 15,
        'even',
      ),
    ),
  ),
  scalar('to_number', ['text', 'text'], 'numeric', (text, template) =>
    template === '' ? null : parseNumberAs(text, template),
  ),
  scalar('to_date', ['text', 'text'], 'date', (text, template, { zone }) =>
    timestampToDate(parseTimestampAs(text, template, zone).local),
  ),
  scalar(
    'to_timestamp',
    ['text', 'text'],
    'timestamptz',
    (text, template, { zone }) => parseTimestampAs(text, template, zone).instant,
    { zoned: 'always' },
  ),
];
