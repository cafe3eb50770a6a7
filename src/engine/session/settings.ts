/** A session's run-time parameters: what SET, SHOW and RESET work on. */
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import { remembered } from '../../sql/plan/traverse.js';
import { parseBoolean } from '../../sql/types/kinds/bool.js';
import { findTimeZone, timeZone, type TimeZone } from '../../sql/values/time-zone.js';
import { SERVER_VERSION, SERVER_VERSION_NUMBER } from '../server-identity.js';

interface Definition {
  readonly initial: string;
  /** The value as SHOW gives it, or undefined when nirv cannot honour it. Without this, the setting is fixed. */
  readonly accept?: (value: string) => string | undefined;
  readonly hint?: string;
  /** Clients of the PostgreSQL protocol are told of each change. */
  readonly reported?: boolean;
}

const MILLISECONDS: Readonly<Record<string, number>> = {
  us: 0.001,
  ms: 1,
  s: 1000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

function milliseconds(value: string): number {
  const [, amount, unit = 'ms'] = /^\s*(\d+(?:\.\d+)?)\s*(us|ms|s|min|h|d)?\s*$/.exec(value) ?? [];
  return Math.round(Number(amount) * (MILLISECONDS[unit] ?? 1));
}

function duration(value: string): string | undefined {
  const total = milliseconds(value);
  if (total === 0 || Number.isNaN(total)) return total === 0 ? '0' : undefined;
  const [unit, size] = Object.entries(MILLISECONDS).findLast(([, each]) => total % each === 0) ?? ['ms', 1];
  return `${total / size}${unit}`;
}

function onOrOff(value: string): string | undefined {
  const flag = parseBoolean(value);
  return flag === undefined ? undefined : flag ? 'on' : 'off';
}

/** A bare number counts hours east of UTC, though a POSIX zone name counts west. */
function zoneName(value: string): string | undefined {
  if (!/^[+-]?\d{1,2}(\.\d+)?$/.test(value)) return findTimeZone(value)?.name;
  const minutes = Math.round(Math.abs(Number(value)) * 60);
  const size =
    String(Math.floor(minutes / 60)).padStart(2, '0') +
    (minutes % 60 === 0 ? '' : `:${String(minutes % 60).padStart(2, '0')}`);
  return Number(value) < 0 ? `<-${size}>+${size}` : `<+${size}>-${size}`;
}

function only(initial: string, spellings: RegExp): Definition {
  return {
    initial,
    accept: (value) => (spellings.test(value.trim()) ? initial : undefined),
    hint: `nirv supports only "${initial}".`,
  };
}

function oneOf(...choices: string[]): Definition {
  return {
    initial: choices[0] ?? '',
    accept: (value) => choices.find((choice) => choice === value.toLowerCase()),
    hint: `It takes: ${choices.join(', ')}.`,
  };
}

const flag = (initial: string): Definition => ({ initial, accept: onOrOff, hint: 'It takes on or off.' });
const time: Definition = {
  initial: '0',
  accept: duration,
  hint: 'It takes milliseconds, or a number with a unit such as 30s.',
};
const ISOLATION = oneOf('read committed', 'read uncommitted', 'repeatable read', 'serializable');

const DEFINITIONS: Readonly<Record<string, Definition>> = {
  'nirv.pushdown': flag('on'),
  'nirv.cache': flag('on'),
  'nirv.tags': { initial: '', accept: String },
  TimeZone: {
    initial: 'UTC',
    accept: zoneName,
    hint: 'It takes a name such as Europe/Paris, or hours east of UTC.',
    reported: true,
  },
  statement_timeout: time,
  search_path: { initial: '"$user", public', accept: String },
  application_name: { initial: '', accept: String, reported: true },
  client_encoding: { ...only('UTF8', /^'?(utf[-_]?8|unicode|sql_ascii)'?$/i), reported: true },
  DateStyle: { ...only('ISO, MDY', /^(iso|mdy|us|default)(\s*,\s*(iso|mdy|us))?$/i), reported: true },
  IntervalStyle: { ...only('postgres', /^postgres$/i), reported: true },
  standard_conforming_strings: { ...only('on', /^(on|true|yes|1)$/i), reported: true },
  bytea_output: only('hex', /^hex$/i),
  // Floats are always printed with every digit that they need, which is what any value above 0 asks for.
  extra_float_digits: oneOf('1', '2', '3'),
  client_min_messages: oneOf(
    'notice',
    'debug',
    'debug1',
    'debug2',
    'debug3',
    'debug4',
    'debug5',
    'log',
    'info',
    'warning',
    'error',
  ),
  default_transaction_isolation: ISOLATION,
  transaction_isolation: ISOLATION,
  default_transaction_read_only: { ...flag('off'), reported: true },
  transaction_read_only: flag('off'),
  // Accepted and ignored. It does not turn off nirv's row filters, nor a source's own row security.
  row_security: flag('on'),
  // Accepted and ignored. Only the statement timeout limits a wait for a source's lock.
  lock_timeout: time,
  idle_in_transaction_session_timeout: time,
  server_version: { initial: SERVER_VERSION, reported: true },
  server_version_num: { initial: SERVER_VERSION_NUMBER },
  server_encoding: { initial: 'UTF8', reported: true },
  integer_datetimes: { initial: 'on', reported: true },
  is_superuser: { initial: 'off', reported: true },
  in_hot_standby: { initial: 'off', reported: true },
  session_authorization: { initial: '', reported: true },
  max_identifier_length: { initial: '63' },
  lc_collate: { initial: 'C' },
  lc_ctype: { initial: 'C.UTF-8' },
};

const NAMES = new Map(Object.keys(DEFINITIONS).map((name) => [name.toLowerCase(), name]));

export type SettingValues = ReadonlyMap<string, string>;

/** What every statement needs of the settings, worked out once for each change. */
const meaningOf = remembered((values: SettingValues) => {
  const [zone = 'UTC', path = ''] = [values.get('TimeZone'), values.get('search_path')];
  const entries = path.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g);
  return {
    reported: Object.fromEntries([...values].filter(([name]) => DEFINITIONS[name]?.reported)),
    timeZone: timeZone(zone),
    statementSeconds: milliseconds(values.get('statement_timeout') ?? '0') / 1000,
    idleSeconds: milliseconds(values.get('idle_in_transaction_session_timeout') ?? '0') / 1000,
    searchPath: Array.from(
      entries,
      ([plain, quoted]) => quoted?.replaceAll('""', '"') ?? plain.toLowerCase(),
    ),
    nameScope: JSON.stringify([zone, path]),
  };
});

export class Settings {
  private readonly defaults: SettingValues;
  /** The map is replaced on each change, never modified, so that a transaction can keep the old one to roll back to. */
  values: SettingValues;

  constructor(user: string, startup: Readonly<Record<string, string>> = {}) {
    this.values = new Map([
      ...Object.entries(DEFINITIONS).map(([name, { initial }]) => [name, initial] as const),
      ['session_authorization', user],
    ]);
    for (const [name, value] of Object.entries(startup)) this.set(name, value);
    this.defaults = this.values;
  }

  /** The name as SHOW spells it. Applications may keep settings of their own under any dotted name. */
  canonical(name: string): string {
    const lower = name.toLowerCase();
    const known = NAMES.get(lower) ?? (/^(?!nirv\.).+\./.test(lower) ? lower : undefined);
    if (known) return known;
    throw new NirvError(SqlState.undefinedObject, `unrecognized configuration parameter "${name}"`, {
      hint: didYouMean(name, NAMES.values()),
    });
  }

  get(name: string): string | undefined {
    return this.values.get(NAMES.get(name.toLowerCase()) ?? name.toLowerCase());
  }

  /** Sets a value. With none, the setting goes back to its value at the start of the session. */
  set(given: string, value: string | undefined): void {
    const name = this.canonical(given);
    const { accept, hint } = DEFINITIONS[name] ?? { accept: String };
    if (!accept) throw new NirvError(SqlState.cannotChangeParameter, `parameter "${name}" cannot be changed`);
    const accepted = value === undefined ? (this.defaults.get(name) ?? '') : accept(value);
    if (accepted === undefined)
      throw new NirvError(
        SqlState.invalidParameterValue,
        `invalid value for parameter "${name}": "${value ?? ''}"`,
        { hint },
      );
    this.values = new Map([...this.values, [name, accepted]]);
  }

  resetAll(): void {
    this.values = this.defaults;
  }

  reported(): Readonly<Record<string, string>> {
    return meaningOf(this.values).reported;
  }

  get timeZone(): TimeZone {
    return meaningOf(this.values).timeZone;
  }

  get pushdown(): boolean {
    return this.values.get('nirv.pushdown') === 'on';
  }

  /**
   * Whether cached results may be used. They are not with pushdown off, whose purpose is to compute the answer another
   * way.
   */
  get cachesResults(): boolean {
    return this.values.get('nirv.cache') === 'on' && this.pushdown;
  }

  /** The `statement_timeout` in seconds. 0 is no limit. */
  get statementSeconds(): number {
    return meaningOf(this.values).statementSeconds;
  }

  /** The `idle_in_transaction_session_timeout` in seconds. 0 is no limit. */
  get idleSeconds(): number {
    return meaningOf(this.values).idleSeconds;
  }

  get searchPath(): readonly string[] {
    return meaningOf(this.values).searchPath;
  }

  /** A cache key made of the settings that change what a name or a literal means. */
  get nameScope(): string {
    return meaningOf(this.values).nameScope;
  }
}
