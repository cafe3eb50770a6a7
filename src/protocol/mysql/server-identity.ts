/** Drivers choose their catalog queries and variable names by this version. */
export const SERVER_VERSION = '8.0.40-nirv';
export const SERVER_COMMENT = 'nirv, a federated SQL engine';
