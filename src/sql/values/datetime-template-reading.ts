/** The templates of `to_date` and `to_timestamp`. */
import { NirvError, SqlState, unsupported } from '../errors.js';
import {
  checkedTimestamp,
  civilFromDays,
  DAY_NAMES,
  daysFromCivil,
  isValidDate,
  JULIAN_DAY_OF_EPOCH,
  MICROS_PER_DAY,
  mondayOf,
  MONTH_NAMES,
} from './calendar.js';
import { MICROS_TO_2000, roundSeconds } from './datetime-construction.js';
import { tokensOf, type Token } from './datetime-template.js';
import { fixedZone, localToInstant, type TimeZone } from './time-zone.js';

/** How many digits a field takes when another number follows it directly. Any other takes two. */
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
  SSSS: 4,
  SSSSS: 5,
  J: 7,
};
const READABLE = /^(HH|MI|SS|MS|US|FF|Y+$|IYYY|IW|ID$|MM|D+$|J|Q|TZ[HM])/;
const SEPARATOR = /^[\s!-/:-@[-`{-~]/;

/**
 * The numbers that a text gives, by keyword. `D` is the ISO day of the week, `FF` the decimals to round to,
 * and `WEST` is 1 for a negative offset.
 */
type Fields = Map<string, number>;

class FieldReader {
  readonly fields: Fields = new Map();
  private at = 0;
  /** After FX, no blank or separator is passed over unless the template has one. */
  private isExact = false;
  /** How many more characters of the text than of the template have been skipped since the last field. */
  private skipped = 0;

  constructor(private readonly text: string) {}

  read(tokens: readonly Token[]): Fields {
    for (const [index, token] of tokens.entries()) {
      if (this.at >= this.text.length) break;
      this.isExact ||= token.isExact;
      if (token.keyword !== undefined || index === 0) this.skipBlanks();
      if (token.keyword === undefined) {
        for (const character of token.text) this.pass(character, token.isQuoted);
        continue;
      }
      if (this.at < this.text.length) this.field(token.keyword, token, tokens[index + 1]);
      this.skipped = 0;
      this.skipBlanks();
    }
    return this.fields;
  }

  private get rest(): string {
    return this.text.slice(this.at);
  }

  private skipBlanks(): void {
    for (; !this.isExact && /^\s/.test(this.rest); this.at++) this.skipped++;
  }

  /** A separator of the template matches one or none, and any other character matches any one. */
  private pass(character: string, isQuoted: boolean): void {
    const isSeparator = !isQuoted && SEPARATOR.test(character);
    if (this.isExact || (isSeparator ? SEPARATOR.test(this.rest) : this.skipped <= 0))
      this.at += [...this.rest.slice(0, 2)][0]?.length ?? 0;
    else this.skipped--;
  }

  private take(pattern: RegExp, keyword: string): string {
    const [match] = pattern.exec(this.rest) ?? [];
    if (match === undefined)
      throw new NirvError(
        SqlState.invalidDatetimeFormat,
        `invalid value "${this.rest.slice(0, 9)}" for "${keyword}"`,
      );
    this.at += match.length;
    return match.toLowerCase();
  }

  private field(keyword: string, token: Token, next: Token | undefined): void {
    const { fields } = this;
    const name = keyword.toUpperCase();
    const oneOf = (names: readonly string[]): number => {
      const words = names.map((word) =>
        (name === 'MON' || name === 'DY' ? word.slice(0, 3) : word).toLowerCase(),
      );
      return words.indexOf(this.take(new RegExp(`^(${words.join('|')})`, 'i'), keyword));
    };
    if (name.startsWith('MON')) fields.set('MM', oneOf(MONTH_NAMES) + 1);
    else if (name === 'DAY' || name === 'DY') fields.set('D', oneOf(DAY_NAMES) || 7);
    else if (/^[AP]\.?M/.test(name))
      fields.set('PM', Number(this.take(/^[ap](\.m\.|m)/i, keyword).startsWith('p')));
    else if (/^(A\.?D|B\.?C)/.test(name))
      fields.set('BC', Number(this.take(/^(a\.d\.|b\.c\.|ad|bc)/i, keyword).startsWith('b')));
    else if (READABLE.test(name)) this.number(name, token, next);
    else throw unsupported(`reading the template pattern ${keyword}`);
  }

  private number(name: string, { keyword = '', trimmed, suffix }: Token, next: Token | undefined): void {
    const { fields } = this;
    if (name === 'TZH') {
      // A separator of the template may have passed over the sign.
      const sign = this.take(/^[ +-]?/, keyword) || (this.skipped > 0 ? this.text[this.at - 1] : '+');
      fields.set('WEST', Number(sign === '-'));
    }
    const follower = next?.keyword?.toUpperCase();
    const isFollowed = follower
      ? /^(?!TZH|MON|DAY|DY)(C|D|FF|[H-JMQSUWY]|TZM)/.test(follower)
      : /^\d/.test(next?.text ?? '');
    const width = name.startsWith('FF') ? Number(name[2]) : (WIDTHS[name] ?? 2);
    if (/^[+-]/.test(this.rest))
      throw unsupported(`reading a sign, as in "${this.text}", with the pattern ${keyword}`);
    const digits = this.take(
      new RegExp(`^\\s*\\d${isFollowed && !trimmed && !suffix ? `{${width}}` : '+'}`),
      keyword,
    );
    const value = Number(digits);
    if (name.startsWith('FF')) fields.set('FF', width);
    if (name === 'MS') fields.set(name, value * 10 ** Math.max(0, 3 - digits.length));
    else if (/^(US|FF)/.test(name)) fields.set('US', value * 10 ** Math.max(0, 6 - digits.length));
    else if (/^I?Y+$/.test(name))
      fields.set('YYYY', name.length < 4 && digits.length < 4 ? nearYear(value) : value);
    else if (name === 'D' || name === 'ID') fields.set('D', name === 'ID' ? value : value - 1 || 7);
    else fields.set(name.replace(/^HH12$/, 'HH').replace(/^SSSSS$/, 'SSSS'), value);
    if (suffix && name !== 'TZH' && name !== 'TZM') this.at += 2;
  }
}

/** A short year is read as the one nearest 2020. */
function nearYear(year: number): number {
  return year + (year < 70 ? 2000 : year < 100 ? 1900 : year < 520 ? 2000 : 1000);
}

/** As in PostgreSQL, a field that is 0 counts as absent, and each later step overrides those before. */
function daysOf(get: (name: string) => number): number | undefined {
  let [year, month, day] = [get('BC') && get('YYYY') ? 1 - get('YYYY') : get('YYYY'), 1, 1];
  if (year > 1e7 || get('J') > 2 ** 31 || get('IW') > 1e6) return undefined;
  if (get('J')) ({ year, month, day } = civilFromDays(get('J') - JULIAN_DAY_OF_EPOCH));
  if (get('IW')) {
    const monday = mondayOf(daysFromCivil(year, 1, 4)) + (get('IW') - 1) * 7;
    ({ year, month, day } = civilFromDays(monday + (get('D') || 1) - 1));
  }
  [month, day] = [get('MM') || month, get('DD') || day];
  if (get('DDD') && (month === 1 || day === 1)) {
    if (get('DDD') > 366) return undefined;
    const counted = civilFromDays(daysFromCivil(year, 1, 1) + get('DDD') - 1);
    if (counted.year !== year) return undefined;
    [month, day] = [month === 1 ? counted.month : month, day === 1 ? counted.day : day];
  }
  return isValidDate(year, month, day) ? daysFromCivil(year, month, day) : undefined;
}

function microsOf(fields: Fields, get: (name: string) => number): number | undefined {
  const ofDay = get('SSSS');
  let hour = get('HH24') || get('HH') || Math.trunc(ofDay / 3600);
  const [minute, second] = [get('MI') || Math.trunc(ofDay / 60) % 60, get('SS') || ofDay % 60];
  if (fields.has('HH') || fields.has('PM')) {
    if (hour < 1 || hour > 12)
      throw new NirvError(SqlState.invalidDatetimeFormat, `hour "${hour}" is invalid for the 12-hour clock`);
    hour = (hour % 12) + get('PM') * 12;
  }
  const micro = get('MS') * 1000 + get('US');
  const isValid = hour < 24 && minute < 60 && second < 60 && micro < 1e6;
  return isValid ? (hour * 3600 + minute * 60 + second) * 1e6 + micro : undefined;
}

/** The local time that the text spells, and the instant that it is in `zone`, unless it gives its own offset. */
export function parseTimestampAs(
  text: string,
  template: string,
  zone: TimeZone,
): { local: bigint; instant: bigint } {
  const fields = new FieldReader(text).read(tokensOf(template));
  const get = (name: string): number => fields.get(name) ?? 0;
  const [days, micros] = [daysOf(get), microsOf(fields, get)];
  if (days === undefined || micros === undefined)
    throw new NirvError(SqlState.datetimeFieldOverflow, `date/time field value out of range: "${text}"`);
  const local = checkedTimestamp(BigInt(days) * MICROS_PER_DAY + BigInt(micros));
  const offset = (get('TZH') * 3600 + get('TZM') * 60) * (get('WEST') ? -1 : 1);
  const instant = localToInstant(
    local,
    fields.has('TZH') || fields.has('TZM') ? fixedZone('', offset) : zone,
  );
  return { local, instant: roundSeconds(instant, get('FF') || 6, MICROS_TO_2000) };
}
