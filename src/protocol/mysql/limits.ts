/** What one client may ask of the listener. docs/mysql-wire.md lists them. */

/** Room for 64 KiB of connection attributes, which is MySQL's limit. */
export const MAX_LOGIN_BYTES = 128 * 1024;
/** For one command, and for all the long data that a connection has waiting. */
export const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
export const MAX_PREPARED_STATEMENTS = 16_382;
export const MAX_PARAMETERS = 65_535;
export const MAX_OPEN_CURSORS = 64;
export const MAX_USER_VARIABLES = 10_000;
export const MAX_WARNINGS = 1024;
