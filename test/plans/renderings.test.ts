/** A misspelt key in a dialect's table would silently keep its function from that source. */
import { expect, it } from 'vitest';
import * as duckdbAggregates from '../../src/sql/dialects/duckdb/aggregates.js';
import * as duckdb from '../../src/sql/dialects/duckdb/renderings.js';
import * as mysql from '../../src/sql/dialects/mysql/renderings.js';
import * as postgres from '../../src/sql/dialects/postgres/renderings.js';
import { snowflakeDialect } from '../../src/sql/dialects/snowflake/index.js';
import * as sqlite from '../../src/sql/dialects/sqlite/renderings.js';
import { trinoDialect } from '../../src/sql/dialects/trino/index.js';
import { definitionsNamed } from '../../src/sql/functions/table.js';
import { expandKey } from '../../src/sql/writer/rendering.js';

it.each([
  ['duckdb', duckdb.SCALARS, duckdbAggregates.AGGREGATES],
  ['postgres', postgres.scalars({ utf8: true }), postgres.AGGREGATES],
  ['mysql', mysql.scalars(false), mysql.aggregates(false)],
  ['sqlite', sqlite.SCALARS, sqlite.AGGREGATES],
  ['trino', trinoDialect.scalars, trinoDialect.aggregates],
  ['snowflake', snowflakeDialect.scalars, snowflakeDialect.aggregates],
])('every key of %s names a function of its kind', (_, scalars, aggregates) => {
  const strays = (table, kind) =>
    Object.keys(table)
      .flatMap(expandKey)
      .filter(
        (key) =>
          !definitionsNamed(key.split('(')[0]).some(
            (each) => each.kind === kind && [each.name, each.signature].includes(key),
          ),
      );
  expect([...strays(scalars, 'scalar'), ...strays(aggregates, 'aggregate')]).toEqual([]);
});
