/** Reads text that a source holds. Unlike a cast, it never rounds, cuts or guesses. */
import { NirvError } from '../../sql/errors.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import { daysFromCivil, isValidDate, MICROS_PER_DAY } from '../../sql/values/calendar.js';
import { compareNumeric, isFiniteNumeric, parseNumeric, trimScale } from '../../sql/values/decimal.js';
import { checkedInteger } from '../../sql/values/integer.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

const CLOCK = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})0*)?)?`;
const TIME = new RegExp(`^${CLOCK}$`);
const MOMENT = new RegExp(
  String.raw`^(\d{4})-(\d\d)-(\d\d)(?:[ T]${CLOCK} ?(?:Z|UTC|([+-])([01]\d)(?::?([0-5]\d))?)?)?$`,
);
const BOOLEANS = new Map(
  ['1', 't', 'true', '0', 'f', 'false'].map((word, position) => [word, position < 3] as const),
);

/** Undefined unless the text is exactly one value of the type. Dates and times must be in ISO 8601 form. */
export function parseExactly(text: string, type: SqlType): NonNullable<Value> | undefined {
  try {
    return parse(text, type);
  } catch (error) {
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}

function parse(text: string, type: SqlType): NonNullable<Value> | undefined {
  switch (type.kind) {
    case 'bool':
      return BOOLEANS.get(text.toLowerCase());
    case 'int2':
    case 'int4':
    case 'int8': {
      const number = parseNumeric(text);
      if (number === undefined || !isFiniteNumeric(number)) return undefined;
      const whole = trimScale(number);
      return whole.includes('.') ? undefined : checkedInteger(BigInt(whole), type.kind);
    }
    case 'numeric': {
      const number = parseNumeric(text);
      if (number === undefined || type.precision === undefined) return number;
      const fitted = parseValue(number, type) as string;
      return isFiniteNumeric(fitted) && compareNumeric(fitted, number) === 0 ? fitted : undefined;
    }
    case 'varchar':
    case 'bpchar': {
      const fitted = parseValue(text, type) as string;
      return fitted.startsWith(text) ? fitted : undefined;
    }
    case 'bytea':
      return Buffer.from(text);
    case 'time': {
      if (/^24:00(:00(\.0+)?)?$/.test(text)) return MICROS_PER_DAY;
      const clock = TIME.exec(text);
      return clock ? BigInt(microsOf(clock, 1)) : undefined;
    }
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return parseMoment(text, type.kind);
    default:
      return parseValue(text, type);
  }
}

/** Text without an offset counts as UTC. Only `timestamptz` can take in any other offset. */
function parseMoment(text: string, kind: 'date' | 'timestamp' | 'timestamptz'): number | bigint | undefined {
  const match = MOMENT.exec(text);
  if (!match) return undefined;
  const [year, month, day] = [Number(match[1]), Number(match[2]), Number(match[3])];
  const offset = (Number(match[9] ?? 0) * 60 + Number(match[10] ?? 0)) * (match[8] === '-' ? -60e6 : 60e6);
  if (!isValidDate(year, month, day) || (offset !== 0 && kind !== 'timestamptz')) return undefined;
  const days = daysFromCivil(year, month, day);
  const micros = match[4] === undefined ? 0 : microsOf(match, 4);
  if (kind === 'date') return micros === 0 ? days : undefined;
  return BigInt(days) * MICROS_PER_DAY + BigInt(micros - offset);
}

function microsOf(match: RegExpExecArray, hourGroup: number): number {
  const [hour, minute, second = 0, fraction = ''] = match.slice(hourGroup);
  return (Number(hour) * 3600 + Number(minute) * 60 + Number(second)) * 1e6 + Number(fraction.padEnd(6, '0'));
}
