/** MySQL's system variables, and which values of each nirv can honour. */
import { hostname } from 'node:os';
import { findTimeZone } from '../../sql/values/time-zone.js';
import { charsetNamed, SERVER_COLLATION } from './charsets.js';
import { MAX_WARNINGS } from './diagnostics.js';
import { Er, MysqlError } from './errors.js';
import { SERVER_COMMENT, SERVER_VERSION } from './server-identity.js';

/** A boolean reads as 1 or 0 in a query, and as ON or OFF in SHOW VARIABLES. */
export type VariableValue = string | bigint | boolean | null;

export interface SystemVariable {
  readonly initial: VariableValue;
  /** The value to keep, or undefined when nirv cannot honour it. Without this, the variable is read-only. */
  readonly accept?: (text: string, warn: (message: string) => void) => VariableValue | undefined;
  readonly nullable?: boolean;
  readonly hint?: string;
  /** The engine's setting that follows it. */
  readonly setting?: (value: VariableValue) => readonly [name: string, value: string];
}

const NO_LIMIT = 2n ** 64n - 1n;

const TRUTH: Readonly<Record<string, boolean>> = {
  1: true,
  on: true,
  true: true,
  0: false,
  off: false,
  false: false,
};

/** These refuse what nirv refuses anyway, or allow what it never does. Any other mode changes what a query means. */
const HARMLESS_MODES =
  'ONLY_FULL_GROUP_BY STRICT_TRANS_TABLES STRICT_ALL_TABLES NO_ZERO_IN_DATE NO_ZERO_DATE ALLOW_INVALID_DATES ERROR_FOR_DIVISION_BY_ZERO TRADITIONAL NO_AUTO_VALUE_ON_ZERO NO_AUTO_CREATE_USER NO_DIR_IN_CREATE NO_ENGINE_SUBSTITUTION NO_UNSIGNED_SUBTRACTION IGNORE_SPACE'.split(
    ' ',
  );

const fixed = (initial: VariableValue): SystemVariable => ({ initial });

function flag(initial: boolean): SystemVariable {
  return {
    initial,
    accept: (text) => (Object.hasOwn(TRUTH, text.toLowerCase()) ? TRUTH[text.toLowerCase()] : undefined),
    hint: 'It takes ON or OFF.',
  };
}

function count(initial: bigint, most = NO_LIMIT): SystemVariable {
  return {
    initial,
    accept: (text) => (/^\d{1,20}$/.test(text) && BigInt(text) <= most ? BigInt(text) : undefined),
    hint: `It takes a whole number up to ${most}.`,
  };
}

function oneOf(...choices: string[]): SystemVariable {
  return {
    initial: choices[0] ?? '',
    accept: (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
    hint: `It takes: ${choices.join(', ')}.`,
  };
}

/** Any other value would change answers. */
function only({ initial, accept }: SystemVariable): SystemVariable {
  return {
    initial,
    accept: (text, warn) => (accept?.(text, warn) === initial ? initial : undefined),
    hint: `nirv supports only ${shownValue(initial)}.`,
  };
}

const charset: SystemVariable = { initial: 'utf8mb4', accept: (text) => charsetNamed(text).name };

/** Drivers name a collation as they connect, so one that nirv lacks is a warning, and the variable goes on telling the truth. */
const collation: SystemVariable = {
  initial: SERVER_COLLATION.name,
  accept(text, warn) {
    charsetNamed(text.split('_')[0] ?? '');
    if (!/(_bin|^binary)$/i.test(text))
      warn(`collation ${text} is not used: nirv compares text as ${SERVER_COLLATION.name} does`);
    return SERVER_COLLATION.name;
  },
};

const sqlMode: SystemVariable = {
  initial:
    'ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION',
  accept(text) {
    const modes = text
      .toUpperCase()
      .split(',')
      .map((mode) => mode.trim());
    const refused = modes.find((mode) => mode !== '' && !HARMLESS_MODES.includes(mode));
    if (refused !== undefined)
      throw new MysqlError(Er.wrongValue, `sql_mode ${refused} is not supported`, {
        hint: "nirv reads SQL as MySQL's default mode does.",
      });
    return HARMLESS_MODES.filter((mode) => modes.includes(mode)).join();
  },
};

/** The engine's name for a zone of MySQL's. It counts offsets westwards, and reads a name such as CET as a fixed offset. */
function engineZone(name: string): string | undefined {
  if (/^(system|utc|gmt)$/i.test(name)) return 'UTC';
  const [, sign, size] = /^([+-])((?:0?\d|1[0-3]):[0-5]\d|14:00)$/.exec(name) ?? [];
  if (size !== undefined) return `<${name}>${sign === '+' ? '-' : '+'}${size}`;
  return name.includes('/') && !name.includes('<') ? findTimeZone(name)?.name : undefined;
}

const timeZone: SystemVariable = {
  initial: 'SYSTEM',
  accept(text) {
    if (engineZone(text) !== undefined) return text;
    throw new MysqlError(Er.unknownTimeZone, `unknown time zone "${text}"`, {
      hint: "It takes an offset such as '+09:00', or a name such as 'Europe/Paris'.",
    });
  },
  setting: (value) => ['TimeZone', engineZone(String(value)) ?? 'UTC'],
};

const isolation: SystemVariable = {
  initial: 'READ-COMMITTED',
  accept: (text) => /^(READ-(UN)?COMMITTED|REPEATABLE-READ|SERIALIZABLE)$/.exec(text.toUpperCase())?.[0],
  setting: (value) => ['default_transaction_isolation', String(value).replace('-', ' ').toLowerCase()],
};

export const SYSTEM_VARIABLES: ReadonlyMap<string, SystemVariable> = new Map(
  Object.entries({
    autocommit: flag(true),
    character_set_client: charset,
    character_set_connection: charset,
    character_set_results: { ...charset, nullable: true },
    collation_connection: collation,
    max_execution_time: {
      ...count(0n, 2n ** 31n - 1n),
      setting: (value) => ['statement_timeout', String(value)],
    },
    'nirv.pushdown': { ...flag(true), setting: (value) => ['nirv.pushdown', shownValue(value)] },
    sql_mode: sqlMode,
    sql_safe_updates: flag(false),
    sql_select_limit: count(NO_LIMIT),
    time_zone: timeZone,
    transaction_isolation: isolation,
    transaction_read_only: {
      ...flag(false),
      setting: (value) => ['default_transaction_read_only', shownValue(value)],
    },

    default_week_format: only(count(0n)),
    div_precision_increment: only(count(4n)),
    lc_messages: only(oneOf('en_US')),
    lc_time_names: only(oneOf('en_US')),
    sql_auto_is_null: only(flag(false)),
    sql_quote_show_create: only(flag(true)),

    // These are accepted and change nothing: nirv has no such buffers or locks, and a source always checks its own keys.
    auto_increment_increment: count(1n),
    auto_increment_offset: count(1n),
    default_storage_engine: oneOf('InnoDB', 'MyISAM', 'MEMORY'),
    explicit_defaults_for_timestamp: flag(true),
    foreign_key_checks: flag(true),
    group_concat_max_len: count(NO_LIMIT),
    information_schema_stats_expiry: count(0n),
    innodb_lock_wait_timeout: count(50n),
    innodb_strict_mode: flag(true),
    interactive_timeout: count(31_536_000n),
    lock_wait_timeout: count(31_536_000n),
    max_join_size: count(NO_LIMIT),
    net_read_timeout: count(30n),
    net_write_timeout: count(60n),
    profiling: flag(false),
    sql_big_selects: flag(true),
    sql_log_bin: flag(false),
    sql_notes: flag(true),
    sql_warnings: flag(false),
    unique_checks: flag(true),
    wait_timeout: count(31_536_000n),

    character_set_database: fixed('utf8mb4'),
    character_set_filesystem: fixed('binary'),
    character_set_server: fixed('utf8mb4'),
    character_set_system: fixed('utf8mb4'),
    collation_database: fixed(SERVER_COLLATION.name),
    collation_server: fixed(SERVER_COLLATION.name),
    gtid_mode: fixed('OFF'),
    hostname: fixed(hostname()),
    init_connect: fixed(''),
    license: fixed('MIT'),
    local_infile: fixed(false),
    log_bin: fixed(false),
    lower_case_file_system: fixed(false),
    lower_case_table_names: fixed(0n),
    max_error_count: fixed(BigInt(MAX_WARNINGS)),
    net_buffer_length: fixed(16_384n),
    performance_schema: fixed(false),
    protocol_version: fixed(10n),
    query_cache_size: fixed(0n),
    query_cache_type: fixed('OFF'),
    server_id: fixed(1n),
    socket: fixed(''),
    system_time_zone: fixed('UTC'),
    version: fixed(SERVER_VERSION),
    version_comment: fixed(SERVER_COMMENT),
    version_compile_machine: fixed(process.arch),
    version_compile_os: fixed(process.platform),
  } satisfies Record<string, SystemVariable>),
);

/** Names from before MySQL 8, which MariaDB's drivers still use. */
export const OLD_NAMES: ReadonlyMap<string, string> = new Map([
  ['tx_isolation', 'transaction_isolation'],
  ['tx_read_only', 'transaction_read_only'],
]);

export function shownValue(value: VariableValue): string {
  return typeof value === 'boolean' ? (value ? 'ON' : 'OFF') : String(value ?? '');
}
