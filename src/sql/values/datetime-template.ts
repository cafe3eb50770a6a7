/** The templates of `to_char` for dates, times and intervals. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  civilFromDays,
  clockOf,
  DAY_NAMES,
  dayOfWeek,
  daysFromCivil,
  isoWeek,
  JULIAN_DAY_OF_EPOCH,
  MONTH_NAMES,
  splitTimestamp,
  type CivilDate,
  type ClockTime,
} from './calendar.js';
import { formatOffset } from './datetime-text.js';
import { ordinalSuffix, roman } from './number-template.js';
import { instantToLocal, offsetOf, type TimeZone } from './time-zone.js';
import type { Interval } from './value.js';

const NAMES =
  'MONTH Month month MON Mon mon DAY Day day DY Dy dy A.M. P.M. a.m. p.m. AM PM am pm A.D. B.C. a.d. b.c. AD BC ad bc RM rm';
const NUMBERS =
  'HH24 HH12 HH MI SSSSS SSSS SS MS US FF1 FF2 FF3 FF4 FF5 FF6 Y,YYY YYYY YYY YY Y IYYY IYY IY IDDD ID IW I MM DDD DD D WW W CC J Q TZH TZM TZ OF';
const KEYWORDS = `${NAMES} ${NUMBERS} ${NUMBERS.toLowerCase()}`
  .split(' ')
  .map((word) => word.replaceAll('.', '\\.'));
const TOKEN = new RegExp(
  String.raw`(FM|fm|TM|tm)?(${KEYWORDS.join('|')})(TH|th)?|(FX|fx)|"((?:\\.|[^"])*)"?|\\(")|(.)`,
  'gsu',
);

export interface Token {
  readonly keyword?: string;
  readonly trimmed?: boolean;
  readonly suffix?: string;
  /** The token is FX, which prints nothing and asks for exact matching when parsing. */
  readonly isExact: boolean;
  readonly isQuoted: boolean;
  readonly text: string;
}

export function tokensOf(template: string): Token[] {
  return Array.from(
    template.matchAll(TOKEN),
    ([, prefix, keyword, suffix, exact, quoted, escaped, plain]) => ({
      keyword,
      trimmed: prefix !== undefined,
      suffix,
      isExact: exact !== undefined,
      isQuoted: quoted !== undefined,
      text: quoted?.replace(/\\(.)/gs, '$1') ?? escaped ?? plain ?? '',
    }),
  );
}

interface Parts extends CivilDate, ClockTime {
  /** Absent for an interval. */
  readonly days?: number;
  readonly zone?: TimeZone;
  readonly offset: number;
}

function inCaseOf(keyword: string, word: string): string {
  return /^[^a-z]+$/.test(keyword)
    ? word.toUpperCase()
    : /^[^A-Z]+$/.test(keyword)
      ? word.toLowerCase()
      : word;
}

function calendarDays({ days }: Parts): number {
  if (days !== undefined) return days;
  throw new NirvError(SqlState.invalidDatetimeFormat, 'invalid format specification for an interval value');
}

function wordFor(keyword: string, parts: Parts): [word: string, width: number] | undefined {
  const name = keyword.toUpperCase();
  const dotted = (word: string): [string, number] => [
    name.includes('.') ? word.replace(/./g, '$&.') : word,
    0,
  ];
  if (/^(MON|DAY|DY)/.test(name)) {
    const days = calendarDays(parts);
    const word = (name.startsWith('M') ? MONTH_NAMES[parts.month - 1] : DAY_NAMES[dayOfWeek(days)]) ?? '';
    return name === 'MONTH' || name === 'DAY' ? [word, 9] : [word.slice(0, 3), 0];
  }
  if (/^[AP]\.?M/.test(name)) return dotted(parts.hour % 24 >= 12 ? 'PM' : 'AM');
  if (/^(A\.?D|B\.?C)/.test(name)) return dotted(civilFromDays(calendarDays(parts)).year > 0 ? 'AD' : 'BC');
  if (name === 'RM')
    return parts.year === 0 && parts.month === 0
      ? ['', 0]
      : [
          roman(parts.month > 0 ? parts.month : parts.month < 0 ? 13 + parts.month : parts.year > 0 ? 12 : 1),
          4,
        ];
  if (/^(OF|TZ)/.test(name)) calendarDays(parts);
  if (name === 'OF' || name === 'TZH' || name === 'TZM') {
    const offset = formatOffset(Math.trunc(parts.offset / 60) * 60, name !== 'OF');
    return [name === 'OF' ? offset : name === 'TZH' ? offset.slice(0, 3) : offset.slice(4), 0];
  }
  if (name !== 'TZ') return undefined;
  if (parts.zone && parts.zone.name !== 'UTC')
    throw unsupported('the template pattern TZ outside UTC', { hint: 'Use OF.' });
  return [parts.zone?.name ?? '', 0];
}

function numberFor(name: string, parts: Parts): [value: number, width: number] {
  const { hour, minute, second, micro, month, day } = parts;
  const shown = (year: number): number => (parts.days !== undefined && year <= 0 ? 1 - year : year);
  const dayOfYear = (): number =>
    parts.days === undefined
      ? (parts.year * 12 + month) * 30 + day
      : parts.days - daysFromCivil(parts.year, 1, 1) + 1;
  const isoDay = (): number => dayOfWeek(calendarDays(parts)) || 7;
  if (/^(FF\d|MS|US)$/.test(name)) {
    const width = name === 'MS' ? 3 : name === 'US' ? 6 : Number(name[2]);
    return [Math.trunc(micro / 10 ** (6 - width)), -width];
  }
  if (/^(I?Y+|I|Y,YYY)$/.test(name)) {
    const year = shown(name.startsWith('I') ? isoWeek(calendarDays(parts)).year : parts.year);
    return name.length >= 4 ? [year, 4] : [year % 10 ** name.length, name.length];
  }
  const hundreds = Math.trunc(parts.year / 100);
  const numbers: Record<string, () => [number, number]> = {
    HH24: () => [hour, 2],
    MI: () => [minute, 2],
    SS: () => [second, 2],
    SSSS: () => [hour * 3600 + minute * 60 + second, 0],
    MM: () => [month, 2],
    DD: () => [day, 2],
    DDD: () => [dayOfYear(), 3],
    IDDD: () => [(isoWeek(calendarDays(parts)).week - 1) * 7 + isoDay(), 3],
    D: () => [dayOfWeek(calendarDays(parts)) + 1, 0],
    ID: () => [isoDay(), 0],
    W: () => [Math.trunc((day - 1) / 7) + 1, 0],
    WW: () => [Math.trunc((dayOfYear() - 1) / 7) + 1, 2],
    IW: () => [isoWeek(calendarDays(parts)).week, 2],
    CC: () => [
      parts.days === undefined ? hundreds : parts.year > 0 ? Math.ceil(parts.year / 100) : hundreds - 1,
      2,
    ],
    J: () => [calendarDays(parts) + JULIAN_DAY_OF_EPOCH, 0],
    Q: () => [Math.trunc((month - 1) / 3) + 1, 0],
  };
  return numbers[name === 'SSSSS' ? 'SSSS' : name]?.() ?? [hour % 12 || 12, 2];
}

function format(parts: Parts, template: string): string {
  const piece = ({ keyword, trimmed, suffix, text }: Token): string => {
    if (keyword === undefined) return text;
    const word = wordFor(keyword, parts);
    if (word && trimmed && keyword.toUpperCase() === 'OF') return word[0].replace(/^(.)0/, '$1');
    if (keyword.toUpperCase() === 'Q' && parts.month === 0) return '';
    if (word) return inCaseOf(keyword, word[0]).padEnd(trimmed ? 0 : word[1]);
    // A negative width is kept even under FM.
    const [value, width] = numberFor(keyword.toUpperCase(), parts);
    const padded = (number: number, size: number): string =>
      (number < 0 ? '-' : '') + String(Math.abs(number)).padStart(size, '0');
    // In a count of days or weeks, a minus sign takes one of the places.
    const size = value < 0 && /^(DDD?|WW)$/i.test(keyword) ? width - 1 : width;
    const digits = padded(value, width < 0 ? -width : trimmed ? 0 : size);
    const grouped = keyword.includes(',')
      ? `${Math.trunc(value / 1000) + 0},${padded(value % 1000, value % 1000 < 0 ? 2 : 3)}`
      : digits;
    return grouped + (suffix ? inCaseOf(suffix, ordinalSuffix(digits)) : '');
  };
  return tokensOf(template).map(piece).join('');
}

export function formatTimestampAs(micros: bigint, template: string, zone?: TimeZone): string {
  const { days, time } = splitTimestamp(zone ? instantToLocal(micros, zone) : micros);
  return format(
    { ...civilFromDays(days), ...clockOf(time), days, zone, offset: zone ? offsetOf(micros, zone) : 0 },
    template,
  );
}

export function formatIntervalAs({ months, days, micros }: Interval, template: string): string {
  return format(
    { year: Math.trunc(months / 12), month: months % 12, day: days, ...clockOf(micros), offset: 0 },
    template,
  );
}
