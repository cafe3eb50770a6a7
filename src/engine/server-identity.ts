/** What nirv says it is. Clients read the version to choose their dialect, so it is that of the PostgreSQL it follows. */
export const DATABASE_NAME = 'nirv';
export const SERVER_VERSION = '17.0';
export const SERVER_VERSION_NUMBER = '170000';
export const SERVER_DESCRIPTION = `PostgreSQL ${SERVER_VERSION} (nirv)`;
/** The schema of the views that the config declares. Clients search it by default. */
export const VIEW_SCHEMA = 'public';
export const TEMPORARY_SCHEMA = 'pg_temp';
