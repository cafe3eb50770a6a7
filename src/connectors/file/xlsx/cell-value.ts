/** Turns a cell's XML into the text that a clean CSV file would hold. */
import { INTERVAL } from '../../../sql/types/sql-type.js';
import { formatValue } from '../../../sql/values/text.js';
import { unescapeText, type Workbook } from './workbook.js';

export interface Cell {
  /** Its `t` attribute. */
  readonly type: string;
  readonly format: string;
  /** The content of `<v>`, if it has one. */
  readonly stored?: string;
  /** The text within `<is>`, if it has one. */
  readonly inline?: string;
}

export interface CellValue {
  readonly text: string;
  /** Absent for text, and for a number that is shown as a date, a time of day or a code. */
  readonly kind?: 'number' | 'duration';
}

const DAY_MS = 86_400_000;
/** The years 1 to 9999. A number outside them is no date, whatever its format. */
const [FIRST_INSTANT, LAST_INSTANT] = [Date.parse('0001-01-01'), Date.parse('9999-12-31T23:59:59.999Z')];
/** DuckDB reads at most nine digits of hours. */
const MAX_DURATION_DAYS = 40_000_000;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export function cellValue(cell: Cell, workbook: Workbook): CellValue {
  const value = cell.stored?.trim() ?? '';
  if (cell.type !== 'n' || !NUMBER.test(value)) return { text: cellText(cell, workbook) };
  if (isDuration(Number(value), cell.format)) return { text: durationText(Number(value)), kind: 'duration' };
  const shown = formattedNumber(Number(value), cell.format, workbook);
  if (shown !== undefined) return { text: shown };
  // A workbook holds doubles, and writes 0.1 as 0.10000000000000001.
  return { text: /^-?(0|[1-9]\d*)$/.test(value) ? value : String(Number(value)), kind: 'number' };
}

function cellText({ type, format, stored = '', inline }: Cell, { strings }: Workbook): string {
  const value = stored.trim();
  // Some writers put the value in both places.
  if (inline && (type === 'inlineStr' || value === '')) return unescapeText(inline);
  if (type === 'str' || type === 'inlineStr') return unescapeText(stored);
  if (value === '') return '';
  if (type === 'b') return String(/^(1|true)$/i.test(value));
  if (type === 'd') return formattedInstant(value, format);
  if (type !== 's') return value;
  const shared = strings[Number(value)];
  if (shared === undefined) throw new Error(`it lacks shared string ${value}`);
  return shared;
}

/** A format without its quoted text, colours and conditions. `[h]`, `[m]` and `[s]` stay. */
function formatFields(format: string): string {
  return format.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '');
}

/** The letters of a format that stand for parts of a date or time of day. Undefined if it shows something else. */
function dateFields(format: string): string | undefined {
  const fields = formatFields(format);
  // Letters beside digits are a unit, as in `0.00 USD`. Only seconds have decimals.
  const hasDigits = /[0#]/.test(fields.split(';')[0]?.replace(/s[.,]0+/i, 's') ?? '');
  return fields.includes('[') || hasDigits || !/[ymdhs]/i.test(fields) ? undefined : fields;
}

/** A format such as `[h]:mm` shows elapsed time. So does `h:mm` for a negative number, which is no time of day. */
function isDuration(days: number, format: string): boolean {
  const isNegativeClock = days < 0 && /^[^yd]*[hs][^yd]*$/i.test(dateFields(format) ?? '');
  return (isNegativeClock || formatFields(format).includes('[')) && Math.abs(days) < MAX_DURATION_DAYS;
}

/** Hours, minutes and seconds, such as `-26:30:00`. */
function durationText(days: number): string {
  const micros = BigInt(Math.round(days * DAY_MS)) * 1000n;
  return formatValue({ months: 0, days: 0, micros }, INTERVAL);
}

/** The text of a number that its format makes a date, a time or a code with leading zeros. */
function formattedNumber(number: number, format: string, { from1904 }: Workbook): string | undefined {
  if (/^00+$/.test(format) && Number.isSafeInteger(number) && number >= 0)
    return String(number).padStart(format.length, '0');
  const fields = dateFields(format);
  if (fields === undefined) return undefined;
  // The 1900 system counts a 29 February 1900, which never was, so its first 60 days start a day later.
  // Excel shows no negative date. LibreOffice and openpyxl count those back from 30 December 1899.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, number >= 0 && number < 60 ? 31 : 30);
  const instant = epoch + Math.round(number * DAY_MS);
  if (instant < FIRST_INSTANT || instant > LAST_INSTANT) return undefined;
  const [date = '', time = ''] = new Date(instant).toISOString().split(/T|(?:\.000)?Z/);
  return shownParts(date, time, fields, number >= 0 && number < 1);
}

/** A date cell in ISO 8601. A workbook has no time zones, so the `Z` that some writers add means nothing. */
function formattedInstant(value: string, format: string): string {
  const [, date, time] = /^(\d{4}-\d\d-\d\d)T([\d:.]+?)(?:\.0+)?Z?$/.exec(value) ?? [];
  if (date === undefined || time === undefined) return value;
  return shownParts(date, time, dateFields(format) ?? 'y h', /^1899-12-3|^1904-01-01/.test(date));
}

/**
 * Joins a date and a time, without the date if it is day zero or the time if it is midnight, unless the
 * format shows it.
 */
function shownParts(date: string, time: string, fields: string, isDayZero: boolean): string {
  if (isDayZero && !/[yd]/i.test(fields)) return time;
  return time === '00:00:00' && !/[hs]/i.test(fields) ? date : `${date} ${time}`;
}
