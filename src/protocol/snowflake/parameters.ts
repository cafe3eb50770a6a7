/** Snowflake's session parameters. */
import type { Session } from '../../engine/index.js';
import { unsupported } from '../../sql/errors.js';
import type { HeldSession } from '../results/held-session.js';

/** The drivers read these, and format values by them. */
const REPORTED = {
  AUTOCOMMIT: true,
  DATE_OUTPUT_FORMAT: 'YYYY-MM-DD',
  TIME_OUTPUT_FORMAT: 'HH24:MI:SS',
  TIMESTAMP_OUTPUT_FORMAT: 'YYYY-MM-DD HH24:MI:SS.FF6 TZHTZM',
  TIMESTAMP_NTZ_OUTPUT_FORMAT: 'YYYY-MM-DD HH24:MI:SS.FF6',
  TIMESTAMP_LTZ_OUTPUT_FORMAT: '',
  TIMESTAMP_TZ_OUTPUT_FORMAT: '',
  BINARY_OUTPUT_FORMAT: 'HEX',
  CLIENT_PREFETCH_THREADS: 4,
  CLIENT_RESULT_CHUNK_SIZE: 160,
  CLIENT_MEMORY_LIMIT: 1536,
  CLIENT_STAGE_ARRAY_BINDING_THRESHOLD: 0,
  CLIENT_TELEMETRY_ENABLED: false,
  CLIENT_OUT_OF_BAND_TELEMETRY_ENABLED: false,
};

/** None of these changes an answer. */
const KEPT =
  /^(CLIENT_|JDBC_|ODBC_|JS_|GO_|PYTHON_|DOTNET_|TIMESTAMP_(\w+_)?OUTPUT)|^(AUTOCOMMIT|MULTI_STATEMENT_COUNT|ABORT_DETACHED_QUERY|QUERY_RESULT_FORMAT|(DATE|TIME)_OUTPUT_FORMAT|NEW_SQL_FORMAT|TRACING)$/;
const CHANGE_ANSWERS =
  /^(WEEK_|ROWS_PER_|QUOTED_|BINARY_|DEFAULT_NULL|TWO_DIGIT|SEARCH_PATH|ERROR_ON_|TIMESTAMP_|TRANSACTION_)|_INPUT_FORMAT$/;
const FIXED: Partial<Record<string, string>> = {
  ROWS_PER_RESULTSET: '0',
  BINARY_OUTPUT_FORMAT: 'HEX',
  QUOTED_IDENTIFIERS_IGNORE_CASE: 'FALSE',
};
const SETTINGS: Partial<Record<string, string>> = {
  TIMEZONE: 'TimeZone',
  QUERY_TAG: 'nirv.tags',
  STATEMENT_TIMEOUT_IN_SECONDS: 'statement_timeout',
  USE_CACHED_RESULT: 'nirv.cache',
  NIRV_PUSHDOWN: 'nirv.pushdown',
};

const ALL = new WeakMap<HeldSession, Parameters>();

export class Parameters {
  lastQueryId?: string;
  /** The driver's name for itself. */
  application = '';
  private readonly values = new Map<string, unknown>(Object.entries(REPORTED));

  static of(held: HeldSession): Parameters {
    const parameters = ALL.get(held) ?? new Parameters();
    ALL.set(held, parameters);
    return parameters;
  }

  /** The drivers for these languages read Arrow. */
  get wantsArrow(): boolean {
    const formats = [...this.values]
      .filter(([name]) => name.endsWith('QUERY_RESULT_FORMAT'))
      .map(([, value]) => String(value).toUpperCase());
    return /^(PythonConnector|PythonSnowpark|JDBC|Go)$/.test(this.application) && !formats.includes('JSON');
  }

  get(name: string): unknown {
    return this.values.get(name);
  }

  /** With no value, it returns to its default. */
  set(session: Session, given: string, value: unknown): void {
    const [name, text] = [
      given.toUpperCase(),
      typeof value === 'string' ? value : JSON.stringify(value ?? ''),
    ];
    const setting = SETTINGS[name];
    if (setting)
      session.set(
        setting,
        value === undefined || value === null ? undefined : name.endsWith('SECONDS') ? `${text}s` : text,
      );
    else if (KEPT.test(name))
      this.values.set(
        name,
        value === undefined
          ? REPORTED[name as keyof typeof REPORTED]
          : /^(true|false)$/i.test(text)
            ? /^t/i.test(text)
            : /^\d+$/.test(text)
              ? Number(text)
              : value,
      );
    else if (value !== undefined && FIXED[name] !== text.toUpperCase())
      throw unsupported(`setting the session parameter ${name}`, {
        hint: `These take effect: AUTOCOMMIT, ${Object.keys(SETTINGS).join(', ')}.`,
      });
  }

  /** A driver sends its own connection properties among these. */
  atLogin(session: Session, given: Readonly<Record<string, unknown>>): void {
    for (const [name, value] of Object.entries(given)) {
      const upper = name.toUpperCase();
      if (upper in SETTINGS || KEPT.test(upper) || CHANGE_ANSWERS.test(upper))
        this.set(session, name, value ?? undefined);
    }
  }

  /** For one statement. Gives what sets them back. */
  during(session: Session, given: Readonly<Record<string, unknown>>): () => void {
    const before = Object.keys(given)
      .flatMap((name) => SETTINGS[name.toUpperCase()] ?? [])
      .map((setting) => [setting, session.setting(setting)] as const);
    for (const [name, value] of Object.entries(given)) new Parameters().set(session, name, value);
    return () => before.forEach(([setting, value]) => session.set(setting, value));
  }

  reported(timeZone: string): { name: string; value: unknown }[] {
    return [...this.values, ['TIMEZONE', timeZone] as const]
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => ({ name, value }));
  }
}
