/** The functions that exist only with OVER. */
import { SqlState } from '../errors.js';
import { raise } from '../dialects/duckdb/index.js';
import { named, valueType } from './aggregates.js';
import {
  aggregate,
  alike,
  constantValue,
  type Definition,
  type Parameter,
  type RenderedAggregate,
  type Renderings,
  type Returns,
} from './definition.js';

function windowed(
  name: string,
  parameters: readonly Parameter[],
  returns: Returns,
  sql: Renderings<RenderedAggregate> = {},
): Definition {
  return aggregate(name, parameters, returns, {
    windowOnly: true,
    ...alike(named(name), 'duckdb', 'mysql', 'sqlite'),
    ...sql,
  });
}

/** For a function whose last argument the other sources want as a positive constant. */
function countedBy(name: string, position: number): Renderings<RenderedAggregate> {
  return alike<RenderedAggregate>(
    ({ sql, args, aggregate }) =>
      Number(constantValue(args[position])) > 0 ? aggregate(name, sql) : undefined,
    'mysql',
    'sqlite',
  );
}

/** DuckDB gives a value even when the offset is NULL. */
function shifted(name: string): Renderings<RenderedAggregate> {
  return {
    ...countedBy(name, 1),
    duckdb: ({ sql, aggregate }) => `CASE WHEN ${sql[1] ?? ''} IS NOT NULL THEN ${aggregate(name, sql)} END`,
  };
}

export const WINDOWS: readonly Definition[] = [
  ...['row_number', 'rank', 'dense_rank'].map((name) => windowed(name, [], 'int8')),
  // MariaDB rounds these to ten decimals.
  ...['percent_rank', 'cume_dist'].map((name) => windowed(name, [], 'float8', { mysql: null })),
  windowed('ntile', ['int4'], 'int4', countedBy('ntile', 0)),
  ...['lag', 'lead'].flatMap((name) => [
    windowed(name, ['element'], valueType),
    windowed(name, ['element', 'int4'], valueType, shifted(name)),
    windowed(name, ['element', 'int4', 'element'], valueType, { ...shifted(name), mysql: null }),
  ]),
  ...['first_value', 'last_value'].map((name) => windowed(name, ['element'], valueType)),
  windowed('nth_value', ['element', 'int4'], valueType, {
    ...countedBy('nth_value', 1),
    duckdb: ({ sql, aggregate }) =>
      `CASE WHEN ${sql[1] ?? ''} <= 0 THEN ${raise(SqlState.invalidArgumentForNthValue, 'argument of nth_value must be greater than zero')} ELSE ${aggregate('nth_value', sql)} END`,
  }),
];
