import duckdb from '@duckdb/node-bindings';
import { decodeColumn } from '../../sql/arrow/decode.js';
import { encodeColumn } from '../../sql/arrow/encode.js';
import { callbackFunctionName, findCallback } from '../../sql/dialects/duckdb/callbacks.js';
import { DUCKDB_TYPES } from '../../sql/dialects/duckdb/types.js';
import { markError } from './duckdb-error.js';
import { readVector } from './read-vector.js';
import { viewOf } from '../../sql/cells/cells.js';
import {} from './vector-layout.js';
import { writeVector } from './write-vector.js';

function runCallback(info: duckdb.ScalarFunctionInfo, input: duckdb.DataChunk, output: duckdb.Vector): void {
  try {
    const count = duckdb.data_chunk_get_size(input);
    if (count === 0) return;
    const argument = (index: number): duckdb.Vector => duckdb.data_chunk_get_vector(input, index);
    const callback = findCallback(viewOf(duckdb.vector_get_data(argument(0), 4)).getInt32(0, true));
    const columns = callback.args.map((type, index) =>
      decodeColumn(readVector(argument(index + 1), type, count), type),
    );
    const results = Array.from({ length: count }, (_, row) =>
      callback.evaluate(columns.map((values) => values[row] ?? null)),
    );
    writeVector(output, encodeColumn(results, callback.result), callback.result, { start: 0, count });
  } catch (error) {
    duckdb.scalar_function_set_error(info, markError(error));
  }
}

/**
 * Callbacks run on the main thread while a DuckDB thread waits for them. So the main thread must never
 * make a blocking call on a connection that is running a statement.
 */
export function registerCallbacks(connection: duckdb.Connection): void {
  const register = (name: string, result: duckdb.LogicalType): void => {
    const definition = duckdb.create_scalar_function();
    duckdb.scalar_function_set_name(definition, callbackFunctionName(name));
    duckdb.scalar_function_set_varargs(definition, duckdb.create_logical_type(duckdb.Type.ANY));
    duckdb.scalar_function_set_return_type(definition, result);
    duckdb.scalar_function_set_special_handling(definition);
    // A callback can fail, and only "volatile" stops DuckDB from trying it on rows that a filter drops.
    duckdb.scalar_function_set_volatile(definition);
    duckdb.scalar_function_set_function(definition, runCallback);
    duckdb.register_scalar_function(connection, definition);
    duckdb.destroy_scalar_function_sync(definition);
  };
  for (const name of new Set(Object.values(DUCKDB_TYPES))) {
    const type = duckdb.create_logical_type(duckdb.Type[name]);
    register(name, type);
    register(`${name}[]`, duckdb.create_list_type(type));
  }
}
