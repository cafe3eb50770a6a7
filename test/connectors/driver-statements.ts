/** Statements written by hand, and running them on any SQL driver. */
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import { parseTypeName } from '../../src/sql/types/sql-type.js';
import { parseValue } from '../../src/sql/values/text.js';

export function statement(text, types, parameters = []) {
  return {
    text,
    columns: types.map((name, index) => ({ name: `c${index}`, type: parseTypeName(name), nullable: true })),
    parameters: parameters.map(([name, value]) => {
      const type = parseTypeName(name);
      return { type, value: value === null ? null : parseValue(value, type) };
    }),
  };
}

export async function* stream(driver, remote, context = readContext()) {
  const connection = await driver.connect(context);
  try {
    yield* connection.read(remote, context);
  } finally {
    await connection.release();
  }
}

export const run = (driver, remote, context) => readRows(stream(driver, remote, context), remote.columns);
