/** Dates and times in the `%` templates of MySQL's DATE_FORMAT and STR_TO_DATE, and of SQLite's strftime. */
import { unsupported } from '../errors.js';
import {
  civilFromDays,
  clockOf,
  DAY_NAMES,
  dayOfWeek,
  daysFromCivil,
  isoWeek,
  isValidDate,
  MICROS_PER_DAY,
  MONTH_NAMES,
  splitTimestamp,
} from './calendar.js';
import { pad } from './datetime-text.js';
import { ordinalSuffix } from './number-template.js';

/** The week of the year in one of MySQL's eight modes, and the year that it belongs to. */
export function weekOf(days: number, mode: number): { year: number; week: number } {
  const startsOn = mode & 1;
  const needsFourDays = startsOn !== ((mode >> 2) & 1);
  const firstWeek = (year: number): number => {
    const anchor = daysFromCivil(year, 1, needsFourDays ? 4 : 7);
    return anchor - ((dayOfWeek(anchor) - startsOn + 7) % 7);
  };
  let { year } = civilFromDays(days);
  if (mode & 2) year += days < firstWeek(year) ? -1 : days >= firstWeek(year + 1) ? 1 : 0;
  return { year, week: Math.floor((days - firstWeek(year)) / 7) + 1 };
}

function codesOf(
  micros: bigint,
): Record<'shared' | 'mysql' | 'sqlite', Partial<Record<string, () => string | number>>> {
  const { days, time } = splitTimestamp(micros);
  const [{ year, month, day }, { hour, minute, second, micro }] = [civilFromDays(days), clockOf(time)];
  const [hour12, meridiem] = [hour % 12 || 12, hour < 12 ? 'AM' : 'PM'];
  const [monthName = '', dayName = ''] = [MONTH_NAMES[month - 1], DAY_NAMES[dayOfWeek(days)]];
  const clock = (shown: number): string => `${pad(shown)}:${pad(minute)}:${pad(second)}`;
  const shared = {
    ...{
      Y: () => pad(year, 4),
      m: () => pad(month),
      d: () => pad(day),
      H: () => pad(hour),
      I: () => pad(hour12),
      S: () => pad(second),
    },
    ...{
      p: () => meridiem,
      T: () => clock(hour),
      w: () => dayOfWeek(days),
      U: () => pad(weekOf(days, 0).week),
      '%': () => '%',
    },
    j: () => pad(days - daysFromCivil(year, 1, 1) + 1, 3),
  };
  const mysql = {
    ...{
      a: () => dayName.slice(0, 3),
      W: () => dayName,
      b: () => monthName.slice(0, 3),
      M: () => monthName,
      c: () => month,
      e: () => day,
    },
    ...{
      D: () => `${day}${ordinalSuffix(String(day))}`,
      f: () => pad(micro, 6),
      h: () => pad(hour12),
      k: () => hour,
      l: () => hour12,
    },
    ...{
      i: () => pad(minute),
      s: () => pad(second),
      r: () => `${clock(hour12)} ${meridiem}`,
      y: () => pad(year % 100),
    },
    ...{
      u: () => pad(weekOf(days, 1).week),
      V: () => pad(weekOf(days, 2).week),
      X: () => weekOf(days, 2).year,
    },
    ...{ v: () => pad(isoWeek(days).week), x: () => isoWeek(days).year },
  };
  const sqlite = {
    ...{
      F: () => `${pad(year, 4)}-${pad(month)}-${pad(day)}`,
      M: () => pad(minute),
      R: () => clock(hour).slice(0, 5),
      P: () => meridiem.toLowerCase(),
    },
    ...{
      e: () => String(day).padStart(2),
      k: () => String(hour).padStart(2),
      l: () => String(hour12).padStart(2),
      u: () => dayOfWeek(days) || 7,
    },
    ...{ W: () => pad(weekOf(days, 5).week), V: () => pad(isoWeek(days).week), G: () => isoWeek(days).year },
    f: () => `${pad(second)}.${pad(Math.floor(micro / 1000), 3)}`,
    s: () => days * 86400 + hour * 3600 + minute * 60 + second,
    J: () => (Number(micros / 1000n) + 210866760000000) / 86400000,
  };
  return { shared, mysql, sqlite };
}

/** `unknown` gives the text for a code that the dialect lacks. Its NULL makes the whole result NULL. */
export function formatPercent(
  micros: bigint,
  template: string,
  dialect: 'mysql' | 'sqlite',
  unknown: (code: string) => string | null,
): string | null {
  const codes = codesOf(micros);
  const pieces = Array.from(template.matchAll(/%(.)|[^%]+|%/gs), ([text, code]) =>
    code === undefined ? text : ((codes[dialect][code] ?? codes.shared[code])?.() ?? unknown(code)),
  );
  return pieces.includes(null) ? null : pieces.join('');
}

const READERS: Partial<Record<string, readonly [field: string, pattern: RegExp]>> = {
  ...{
    Y: ['year', /^\d{1,4}/],
    y: ['year', /^\d\d?/],
    m: ['month', /^\d\d?/],
    c: ['month', /^\d\d?/],
    M: ['name', /^[a-z]+/i],
    b: ['name', /^[a-z]{3}/i],
  },
  ...{
    d: ['day', /^\d\d?/],
    e: ['day', /^\d\d?/],
    H: ['hour', /^\d\d?/],
    k: ['hour', /^\d\d?/],
    h: ['hour', /^\d\d?/],
    I: ['hour', /^\d\d?/],
    l: ['hour', /^\d\d?/],
  },
  ...{
    i: ['minute', /^\d\d?/],
    s: ['second', /^\d\d?/],
    S: ['second', /^\d\d?/],
    f: ['fraction', /^\d{1,6}/],
    p: ['meridiem', /^[ap]m/i],
  },
};

/** NULL when the text does not fit the template, or is no whole date. */
export function parsePercent(text: string, template: string): bigint | null {
  const fields = new Map<string, string>();
  let rest = text;
  for (const [literal, code] of template
    .replace('%T', '%H:%i:%s')
    .replace('%r', '%h:%i:%s %p')
    .matchAll(/%(.)|\S/gs)) {
    if ((rest = rest.trimStart()) === '') break;
    const reader = code === undefined ? undefined : READERS[code];
    if (code !== undefined && !reader) throw unsupported(`reading %${code} from a date`);
    const found = reader ? reader[1].exec(rest)?.[0] : rest.startsWith(literal) ? literal : undefined;
    if (found === undefined) return null;
    if (reader) fields.set(reader[0], found.toLowerCase());
    rest = rest.slice(found.length);
  }
  const get = (field: string): number => Number(fields.get(field) ?? 0);
  const name = fields.get('name');
  const month =
    name === undefined
      ? get('month')
      : MONTH_NAMES.findIndex((each) => name.length >= 3 && each.toLowerCase().startsWith(name)) + 1;
  const year = get('year') + ((fields.get('year') ?? '').length > 2 ? 0 : get('year') < 70 ? 2000 : 1900);
  const hour = fields.has('meridiem')
    ? (get('hour') % 12) + (fields.get('meridiem') === 'pm' ? 12 : 0)
    : get('hour');
  if (
    !fields.has('year') ||
    !isValidDate(year, month, get('day')) ||
    hour > 23 ||
    get('minute') > 59 ||
    get('second') > 59
  )
    return null;
  const micros =
    (hour * 3600 + get('minute') * 60 + get('second')) * 1e6 +
    Number((fields.get('fraction') ?? '').padEnd(6, '0'));
  return BigInt(daysFromCivil(year, month, get('day'))) * MICROS_PER_DAY + BigInt(micros);
}
