/** The public API. What is exported here stays: see docs/library.md. */
export { open } from './library/open.js';
export type { Column, Nirv, Parameter, QueryOptions, QueryResult, Value } from './library/types.js';
export { NirvError } from './sql/errors.js';
