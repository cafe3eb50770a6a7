/** What every connection pins, so that no server default can change or shorten a result. */

/** The zone that a connection starts in. */
export const UTC_OFFSET = '+00:00';

const COMMON = [
  "character_set_client = 'utf8mb4'",
  "character_set_results = 'utf8mb4'",
  'completion_type = 0',
  'sql_select_limit = 18446744073709551615',
  'sql_auto_is_null = 0',
  'div_precision_increment = 4',
  'default_week_format = 0',
  "lc_time_names = 'en_US'",
  'group_concat_max_len = 1073741824',
  'max_sort_length = 4096',
  // A sort fails unless its buffer holds fifteen keys, and keys of that length are large.
  'sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 2097152) AS UNSIGNED)',
  // The result's reader sets the pace, and may rest far longer than the usual minute.
  'net_write_timeout = 86400',
  'sql_notes = 0',
];

const MARIADB = [
  "collation_connection = 'utf8mb4_nopad_bin'",
  'max_recursive_iterations = 4294967295',
  "default_regex_flags = ''",
  // Warnings are how the server says that it cut a value short. MySQL lets only an administrator set this.
  'max_error_count = 1024',
  // Long key lists stay index ranges, where MariaDB would turn them into a subquery.
  'in_predicate_conversion_threshold = 0',
  // The cache finds an outer value by its column's collation, and would give 'A' the answer for 'a'.
  "optimizer_switch = 'subquery_cache=off'",
];

const MYSQL = [
  "collation_connection = 'utf8mb4_0900_bin'",
  'cte_max_recursion_depth = 4294967295',
  'information_schema_stats_expiry = 0',
];

/** To move a condition into a union, MySQL prints it and parses it again, and a backslash comes back as two. */
const LATER_MYSQL = "/*!80022 , optimizer_switch = 'derived_condition_pushdown=off' */";

const MODES = 'NO_BACKSLASH_ESCAPES,NO_UNSIGNED_SUBTRACTION';
/** A value that does not fit is an error, and a zero is stored as a zero. */
const WRITING_MODES = `${MODES},STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,NO_ENGINE_SUBSTITUTION`;

/** All that can be pinned within a transaction, but for the time zone. More assignments may follow it. */
export function pinning(mariadb: boolean, writable: boolean): string {
  const own = mariadb ? MARIADB.join(', ') : `${MYSQL.join(', ')} ${LATER_MYSQL}`;
  return `SET SESSION sql_mode = '${writable ? WRITING_MODES : MODES}', ${COMMON.join(', ')}, ${own}`;
}

/** Whether a server's `init_connect` does no more than choose character sets and collations, which nirv pins anyway. */
export function isOverridden(initConnect: string): boolean {
  return /^(\s*SET\s+(NAMES\s|(character_set|collation)_\w+\s*=)[\w\s'"]+(;|$))*\s*$/i.test(initConnect);
}

export function sessionSettings(mariadb: boolean, writable: boolean): readonly string[] {
  return [
    `${pinning(mariadb, writable)}, time_zone = '${UTC_OFFSET}', autocommit = 1`,
    `SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ${writable ? 'WRITE' : 'ONLY'}`,
  ];
}
