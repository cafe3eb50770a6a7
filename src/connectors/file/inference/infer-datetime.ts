import { DATE, TIMESTAMP, TIMESTAMPTZ, type SqlType } from '../../../sql/types/sql-type.js';
import { duckdbType } from '../../../sql/dialects/duckdb/types.js';
import { excerpt } from '../data-file.js';
import { inUtc, tidied } from '../sql-phrases.js';
import type { DateFormat, DateOrder } from './date-format.js';
import { certainTimestamp, formattedTimestamp, numericDate, numericTimestamp } from './datetime-sql.js';
import type { ValueGroup } from './profile.js';
import type { Caveat, Reading } from './reading.js';

const FORMAT_HINT = "Set date_format, as in date_format => 'DD/MM/YYYY' or 'MM/DD/YY'.";

export function isDateGroup({ time, shape }: ValueGroup): boolean {
  return time !== undefined || shape === 'short';
}

/** How to read the dates among these values, or the reason why they are ambiguous. */
export function datetimeReading(
  groups: readonly ValueGroup[],
  format: DateFormat | undefined,
  isTidy: boolean,
): Reading | Caveat {
  const dates = groups.filter(isDateGroup);
  const unformatted = dates.filter(({ fitsDateFormat }) => !fitsDateFormat);
  const short = unformatted.find(({ shape }) => shape === 'short');
  if (short)
    return { message: `${excerpt(short.examples[1])} needs a date_format to be a date`, hint: FORMAT_HINT };
  const order = chooseOrder(unformatted, format);
  if (typeof order === 'object') return order;

  const zoned = dates.find(({ time }) => time?.startsWith('instant'));
  const local = dates.find(({ time }) => !time?.startsWith('instant'));
  if (zoned && local) {
    const message = `${excerpt(zoned.examples[1])} has a time zone and ${excerpt(local.examples[1])} has none`;
    return { message, hint: 'Declare it as text with the types option, and cast it in the query.' };
  }
  const type = zoned ? TIMESTAMPTZ : dates.every(({ time }) => time === 'date') ? DATE : TIMESTAMP;
  const isIso = ({ shape, fitsDateFormat }: ValueGroup): boolean =>
    shape.startsWith('iso') && (!fitsDateFormat || format?.spelling?.strptime === '%Y-%m-%d');
  if (isTidy && groups.every(isIso)) return isoReading(type);

  const isNumericDate = ({ shape, time, fitsDateFormat }: ValueGroup): boolean =>
    time === 'date' && !fitsDateFormat && ['dayFirst', 'monthFirst', 'eitherOrder'].includes(shape);
  if (isTidy && order && groups.every(isNumericDate))
    return { type, value: (text) => numericDate(text, order) };

  const fine = dates.some(({ time }) => time?.endsWith('fine'));
  const caveat = {
    message: 'loses the digits beyond microseconds',
    hint: 'Declare it as text to keep them.',
  };
  return {
    type,
    caveat: fine ? caveat : undefined,
    value(text) {
      const value = isTidy ? text : tidied(text);
      const attempts = [
        ...(format && unformatted.length < dates.length ? [formattedTimestamp(value, format)] : []),
        ...(order ? [numericTimestamp(value, order)] : []),
        certainTimestamp(value),
      ];
      return `CAST(coalesce(${attempts.join(', ')}) AS ${duckdbType(type)})`;
    },
  };
}

function isoReading(type: SqlType): Reading {
  if (type === TIMESTAMPTZ) return { type, parsedAs: 'TIMESTAMPTZ', value: inUtc };
  return { type, parsedAs: duckdbType(type), value: (cell) => cell };
}

/** Whether the day or the month comes first. Undefined when no value depends on that. */
function chooseOrder(
  groups: readonly ValueGroup[],
  format: DateFormat | undefined,
): DateOrder | Caveat | undefined {
  const [dayFirst, monthFirst, either] = ['dayFirst', 'monthFirst', 'eitherOrder'].map(
    (shape) => groups.find((group) => group.shape === shape)?.examples[1],
  );
  if ((dayFirst ?? monthFirst ?? either) === undefined) return undefined;
  if (format && format.order !== 'yearFirst') {
    const misfit = format.order === 'dayFirst' ? monthFirst : dayFirst;
    if (misfit === undefined) return format.order;
    return { message: `${excerpt(misfit)} does not fit date_format`, hint: FORMAT_HINT };
  }
  if (dayFirst && monthFirst) {
    const message = `${excerpt(dayFirst)} has the day first and ${excerpt(monthFirst)} the month`;
    return { message, hint: 'Correct the file: no one date_format reads both.' };
  }
  if (dayFirst || monthFirst) return dayFirst ? 'dayFirst' : 'monthFirst';
  const message = `without a date_format, ${excerpt(either ?? '')} could have the day or the month first`;
  return { message, hint: FORMAT_HINT };
}
