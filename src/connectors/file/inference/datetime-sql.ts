/** SQL that recognises and reads dates and times in their usual spellings. */
import { quoteString } from '../../../sql/writer/quote.js';
import { extract, letIn, matches, replaceAll, stringList } from '../sql-phrases.js';
import type { DateFormat, DateOrder } from './date-format.js';

const CLOCK = '\\d\\d?:\\d\\d(?::\\d\\d(?:\\.\\d{1,9})?)?(?: ?[AaPp][Mm])?';
const ZONE = 'Z|UTC|GMT|[+-](?:0\\d|1[0-5])(?::?[0-5]\\d)?';
const TIME_PART = `(?:(?:T|,? +)(${CLOCK}) ?(${ZONE})?)?`;
const CLOCK_FORMATS = ['%H:%M', '%H:%M:%S', '%H:%M:%S.%f', '%I:%M%p', '%I:%M:%S%p', '%I:%M:%S.%f%p'];

const YEAR = '(?:[1-9]\\d{3}|0[1-9]\\d\\d|00[1-9]\\d|000[1-9])';
const MONTH_NAME = '[A-Za-z]{3,9}\\.?';
const NUMERIC_DAY = `\\d\\d?[-/.]\\d\\d?[-/.]${YEAR}`;
const CERTAIN_DAY = [
  `${YEAR}(?:[-/]\\d\\d?[-/]\\d\\d?|\\.\\d\\d\\.\\d\\d)`,
  `\\d\\d?[-/. ]+${MONTH_NAME}[-/, ]+${YEAR}`,
  `${MONTH_NAME} \\d\\d?,? ${YEAR}`,
].join('|');
const CERTAIN_FORMATS = ['%Y %m %d', '%d %b %Y', '%d %B %Y', '%b %d %Y', '%B %d %Y'];

const ISO_DATE = `${YEAR}-\\d\\d-\\d\\d`;
const ISO_TIMESTAMP = `${ISO_DATE}[T ](?:[01]\\d|2[0-3]):\\d\\d:\\d\\d(?:\\.\\d{1,6})?`;

/** The spellings that DuckDB's own casts read rightly, with the test of each. */
export const ISO_SHAPES = {
  isoDate: (value: string): string =>
    `${matches(value, ISO_DATE)} AND TRY_CAST(${value} AS DATE) IS NOT NULL`,
  isoTimestamp: (value: string): string =>
    `${matches(value, ISO_TIMESTAMP)} AND TRY_CAST(${value} AS TIMESTAMP) IS NOT NULL`,
  isoInstant: (value: string): string =>
    `${matches(value, `${ISO_TIMESTAMP}(?:Z|[+-](?:0\\d|1[0-5])(?::?[0-5]\\d)?)`)} AND TRY_CAST(${value} AS TIMESTAMP) IS NOT NULL`,
};

/** `certain` spellings have one meaning. `short` ones have a two-digit year, and are read only by a pattern. */
export type DateShape = 'certain' | 'dayFirst' | 'monthFirst' | 'eitherOrder' | 'short';

/** The date shape of a value, or NULL. */
export function dateShapeOf(value: string): string {
  const orderBy = (read: typeof numericDate): string => {
    const isValid = (order: DateOrder): string => `CAST(${read(value, order)} IS NOT NULL AS INT)`;
    return `['monthFirst', 'dayFirst', 'eitherOrder'][2 * ${isValid('dayFirst')} + ${isValid('monthFirst')}]`;
  };
  return `CASE
    WHEN ${matches(value, NUMERIC_DAY)} THEN ${orderBy(numericDate)}
    WHEN ${matches(value, `(?:${CERTAIN_DAY})${TIME_PART}`)} THEN
      CASE WHEN ${certainTimestamp(value)} IS NOT NULL THEN 'certain' END
    WHEN ${matches(value, NUMERIC_DAY + TIME_PART)} THEN ${orderBy(numericTimestamp)}
    WHEN ${matches(value, `(?:\\d\\d?/\\d\\d?/|\\d\\d[-.]\\d\\d[-.]|\\d\\d?-[A-Za-z]{3}-)\\d\\d${TIME_PART}`)} THEN 'short'
  END`;
}

/** `fine` values have digits beyond the microsecond. */
export type TimeDetail = 'date' | 'timestamp' | 'instant' | 'timestamp fine' | 'instant fine';

export function timeDetailOf(value: string): string {
  return `CASE WHEN NOT contains(${value}, ':') THEN 'date' ELSE
    CASE WHEN ${matches(value, `.*${CLOCK} ?(?:${ZONE})`)} THEN 'instant' ELSE 'timestamp' END ||
    CASE WHEN ${matches(value, '.*:\\d\\d\\.\\d{6}0*[1-9].*')} THEN ' fine' ELSE '' END END`;
}

/** A time of day, or NULL. */
export function timeOfDay(value: string): string {
  const clock = replaceAll(`upper(${value})`, '(\\.\\d{6})\\d+| ', '\\1');
  return `CAST(try_strptime(${clock}, ${stringList(CLOCK_FORMATS)}) AS TIME)`;
}

export function isClock(value: string): string {
  return matches(value, CLOCK);
}

/** Whether a value is an elapsed time, such as `-26:30:00`. */
export function isDuration(value: string): string {
  return matches(value, '-?\\d{1,9}:[0-5]\\d:[0-5]\\d(\\.\\d{1,6})?');
}

export function certainTimestamp(value: string): string {
  return timestamp(
    value,
    CERTAIN_DAY,
    (day) => `try_strptime(${spaced(day)}, ${stringList(CERTAIN_FORMATS)})`,
  );
}

export function numericTimestamp(value: string, order: DateOrder): string {
  const format = order === 'monthFirst' ? '%m %d %Y' : '%d %m %Y';
  return timestamp(value, NUMERIC_DAY, (day) => `try_strptime(${spaced(day)}, '${format}')`);
}

/** The quick way, for values that are known to be numeric dates in this order, with no time. */
export function numericDate(value: string, order: DateOrder): string {
  const dashed = `replace(replace(${value}, '/', '-'), '.', '-')`;
  return `CAST(try_strptime(${dashed}, '${order === 'monthFirst' ? '%m-%d-%Y' : '%d-%m-%Y'}') AS DATE)`;
}

export function formattedTimestamp(value: string, { spelling }: DateFormat): string {
  if (!spelling) return 'CAST(NULL AS TIMESTAMP)';
  return timestamp(
    value,
    spelling.pattern,
    (day) => `try_strptime(${day}, ${quoteString(spelling.strptime)})`,
  );
}

function spaced(day: string): string {
  return replaceAll(day, '[-/., ]+', ' ');
}

/** A timestamp, moved to UTC if the value names a zone. NULL when the value is not spelt so, or is no date. */
function timestamp(value: string, dayPattern: string, readDay: (day: string) => string): string {
  const offset = `TRY_CAST(rpad(replace(part.zone, ':', ''), 5, '0') AS INT)`;
  const minutes = `CASE WHEN part.zone = '' THEN 0 ELSE coalesce(${offset} // 100 * 60 + ${offset} % 100, 0) END`;
  const time = `CASE WHEN part.clock = '' THEN TIME '00:00:00' ELSE ${timeOfDay('part.clock')} END`;
  const parts = extract(value, `(${dayPattern})${TIME_PART}`, ['day', 'clock', 'zone']);
  return letIn('part', parts, `CAST(${readDay('part.day')} AS DATE) + ${time} - to_minutes(${minutes})`);
}
