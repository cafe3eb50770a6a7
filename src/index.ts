/** The public API. What is exported here stays: see docs/library.md. */
export { open } from './library/open.js';
export type {
  CheckFailure,
  Column,
  LoadOptions,
  LoadResult,
  Nirv,
  Parameter,
  QueryOptions,
  QueryResult,
  RunOptions,
  StatementReport,
  Value,
} from './library/types.js';
export { NirvError } from './sql/errors.js';
