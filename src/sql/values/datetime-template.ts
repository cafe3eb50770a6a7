/** The templates of `to_char`, `to_date` and `to_timestamp`. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  checkedTimestamp,
  civilFromDays,
  clockOf,
  DAY_NAMES,
  dayOfWeek,
  daysFromCivil,
  isoWeek,
  isValidDate,
  JULIAN_DAY_OF_EPOCH,
  MICROS_PER_DAY,
  mondayOf,
  MONTH_NAMES,
  splitTimestamp,
  type CivilDate,
  type ClockTime,
} from './calendar.js';
import { formatOffset } from './datetime-text.js';
import { ordinalSuffix, roman } from './number-template.js';
import { fixedZone, instantToLocal, localToInstant, offsetOf, type TimeZone } from './time-zone.js';
import type { Interval } from './value.js';

const NAMES =
  'MONTH Month month MON Mon mon DAY Day day DY Dy dy A.M. P.M. a.m. p.m. AM PM am pm A.D. B.C. a.d. b.c. AD BC ad bc RM rm';
const NUMBERS =
  'HH24 HH12 HH MI SSSSS SSSS SS MS US FF1 FF2 FF3 FF4 FF5 FF6 Y,YYY YYYY YYY YY Y IYYY IYY IY IDDD ID IW I MM DDD DD D WW W CC J Q TZH TZM TZ OF';
const KEYWORDS = `${NAMES} ${NUMBERS} ${NUMBERS.toLowerCase()}`
  .split(' ')
  .map((word) => word.replaceAll('.', '\\.'));
const TOKEN = new RegExp(
  String.raw`(FM|fm|TM|tm)?(${KEYWORDS.join('|')})(TH|th)?|FX|fx|"((?:\\.|[^"])*)"?|\\(")|(.)`,
  'gsu',
);

interface Token {
  readonly keyword?: string;
  readonly trimmed?: boolean;
  readonly suffix?: string;
  readonly text: string;
}

function tokensOf(template: string): Token[] {
  return Array.from(template.matchAll(TOKEN), ([, prefix, keyword, suffix, quoted, escaped, plain]) => ({
    keyword,
    trimmed: prefix !== undefined,
    suffix,
    text: quoted?.replace(/\\(.)/gs, '$1') ?? escaped ?? plain ?? '',
  }));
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
    CC: () => [parts.year > 0 ? Math.ceil(parts.year / 100) : Math.trunc(parts.year / 100) - 1, 2],
    J: () => [calendarDays(parts) + JULIAN_DAY_OF_EPOCH, 0],
    Q: () => [Math.ceil(month / 3), 0],
  };
  return numbers[name === 'SSSSS' ? 'SSSS' : name]?.() ?? [hour % 12 || 12, 2];
}

function format(parts: Parts, template: string): string {
  const piece = ({ keyword, trimmed, suffix, text }: Token): string => {
    if (keyword === undefined) return text;
    const word = wordFor(keyword, parts);
    if (word) return inCaseOf(keyword, word[0]).padEnd(trimmed ? 0 : word[1]);
    // A negative width is kept even under FM.
    const [value, width] = numberFor(keyword.toUpperCase(), parts);
    const digits =
      (value < 0 ? '-' : '') +
      String(Math.abs(value)).padStart(width < 0 ? -width : trimmed ? 0 : width, '0');
    const grouped = keyword.includes(',')
      ? `${Math.trunc(value / 1000) + 0},${String(value % 1000).padStart(3, '0')}`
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

const WIDTHS: Readonly<Record<string, number>> = {
  YYYY: 4,
  IYYY: 4,
  YYY: 3,
  DDD: 3,
  MS: 3,
  US: 6,
  Y: 1,
  D: 1,
  ID: 1,
  Q: 1,
  W: 1,
  SSSS: 5,
  SSSSS: 5,
  J: 7,
};
const READABLE = /^(HH|MI|SS|MS|US|FF|Y+$|IYYY|IW|ID$|MM|D+$|J|Q|TZ[HM])/;

/** The number that the text gives for each keyword of the template. */
function readFields(text: string, template: string): Map<string, number> {
  const fields = new Map<string, number>();
  const tokens = tokensOf(template);
  let rest = text;
  const take = (pattern: RegExp, keyword: string): string => {
    const [match] = pattern.exec(rest) ?? [];
    if (match === undefined)
      throw new NirvError(
        SqlState.invalidDatetimeFormat,
        `invalid value "${rest.slice(0, 9)}" for "${keyword}"`,
      );
    rest = rest.slice(match.length);
    return match.toLowerCase();
  };
  const oneOf = (words: readonly string[], keyword: string): number =>
    words.map((word) => word.toLowerCase()).indexOf(take(new RegExp(`^(${words.join('|')})`, 'i'), keyword));
  for (const [index, { keyword, trimmed, suffix, text: literal }] of tokens.entries()) {
    if (keyword === undefined) {
      const signFollows = tokens[index + 1]?.keyword?.toUpperCase() === 'TZH';
      if (/^[^\p{L}\d]$/u.test(literal)) rest = rest.replace(signFollows ? /^ +/ : /^ *[^\p{L}\d]?/u, '');
      else rest = rest.slice(literal.length);
      continue;
    }
    if ((rest = rest.trimStart()) === '') break;
    const name = keyword.toUpperCase();
    const short = (names: readonly string[]): string[] =>
      names.map((word) => (name.length <= 3 && name !== 'DAY' ? word.slice(0, 3) : word));
    if (name.startsWith('MON')) fields.set('MM', oneOf(short(MONTH_NAMES), keyword) + 1);
    else if (name === 'DAY' || name === 'DY') oneOf(short(DAY_NAMES), keyword);
    else if (/^[AP]\.?M/.test(name))
      fields.set('PM', Number(take(/^[ap](\.m\.|m)/i, keyword).startsWith('p')));
    else if (/^(A\.?D|B\.?C)/.test(name))
      fields.set('BC', Number(take(/^(a\.d\.|b\.c\.|ad|bc)/i, keyword).startsWith('b')));
    else if (!READABLE.test(name)) throw unsupported(`reading the template pattern ${keyword}`);
    else {
      const next = tokens[index + 1];
      const crowded =
        !trimmed &&
        !suffix &&
        next !== undefined &&
        (next.keyword ? READABLE.test(next.keyword.toUpperCase()) : /\d/.test(next.text));
      const width = name.startsWith('FF') ? Number(name[2]) : (WIDTHS[name] ?? 2);
      if (crowded && name !== 'TZH' && /^[+-]/.test(rest))
        throw unsupported(`reading a sign, as in "${text}", with the template "${template}"`);
      const digits = take(
        new RegExp(`^${name === 'TZH' ? '[+-]?' : ''}\\d${crowded ? `{${width}}` : '+'}`),
        keyword,
      );
      if (/^(MS|US|FF)/.test(name)) fields.set('US', Math.round(Number(`0.${digits}`) * 1e6));
      else if (/^Y+$/.test(name))
        fields.set('YYYY', name.length < 4 && digits.length < 4 ? nearYear(Number(digits)) : Number(digits));
      else fields.set(name === 'HH12' ? 'HH' : name === 'SSSSS' ? 'SSSS' : name, Number(digits));
      if (suffix) rest = rest.slice(2);
    }
  }
  return fields;
}

/** A short year is read as the one nearest 2020. */
function nearYear(year: number): number {
  return year + (year < 70 ? 2000 : year < 100 ? 1900 : year < 520 ? 2000 : 1000);
}

/** The local time that the text spells, and the instant that it is in `zone`, unless it gives its own offset. */
export function parseTimestampAs(
  text: string,
  template: string,
  zone: TimeZone,
): { local: bigint; instant: bigint } {
  const fields = readFields(text, template);
  const get = (name: string, otherwise = 0): number => fields.get(name) ?? otherwise;
  const given = get('YYYY', get('IYYY'));
  const [year, month, day] = [get('BC') ? 1 - given : given, get('MM') || 1, get('DD') || 1];
  let hour = get('HH24', get('HH'));
  if (fields.has('HH') || fields.has('PM')) {
    if (hour < 1 || hour > 12)
      throw new NirvError(SqlState.invalidDatetimeFormat, `hour "${hour}" is invalid for the 12-hour clock`);
    hour = (hour % 12) + get('PM') * 12;
  }
  const beyondYear = get('DDD') > daysFromCivil(year + 1, 1, 1) - daysFromCivil(year, 1, 1);
  if (
    !isValidDate(year, month, day) ||
    beyondYear ||
    hour > 23 ||
    get('MI') > 59 ||
    get('SS') > 59 ||
    year > 1e7
  ) {
    throw new NirvError(SqlState.datetimeFieldOverflow, `date/time field value out of range: "${text}"`);
  }
  let days = daysFromCivil(year, month, day) + (fields.has('MM') ? 0 : get('DDD', 1) - 1);
  if (fields.has('IW')) days = mondayOf(daysFromCivil(year, 1, 4)) + (get('IW') - 1) * 7 + get('ID', 1) - 1;
  if (fields.has('J')) days = get('J') - JULIAN_DAY_OF_EPOCH;
  const seconds = get('SSSS', hour * 3600 + get('MI') * 60 + get('SS'));
  const local = checkedTimestamp(BigInt(days) * MICROS_PER_DAY + BigInt(seconds * 1e6 + get('US')));
  const west = get('TZH') < 0 || Object.is(get('TZH'), -0);
  const own = fields.has('TZH') ? fixedZone('', get('TZH') * 3600 + get('TZM') * (west ? -60 : 60)) : zone;
  return { local, instant: localToInstant(local, own) };
}
