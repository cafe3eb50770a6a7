import { bodyOf, type Result, type Session, type Statement, type Token } from '../../../engine/index.js';
import { batchToRows } from '../../../sql/arrow/decode.js';
import { asNirvError, SqlState } from '../../../sql/errors.js';
import { FLOAT8, type Field } from '../../../sql/types/sql-type.js';
import type { AttachedTables } from './attached-tables.js';
import type { ChangeCounts } from './change-counts.js';
import { columnOrigins } from './column-origins.js';
import { computedColumn, type Command, type Rows } from './command.js';
import { calculatedParameters, toParameter } from './parameters.js';
import { redirectNames } from './redirect-names.js';

/** Errors that the types of the parameters, once known, may put right. */
const ABOUT_TYPES: readonly string[] = [
  SqlState.ambiguousFunction,
  SqlState.undefinedFunction,
  SqlState.datatypeMismatch,
  SqlState.indeterminateDatatype,
];

export function queryCommand(
  parsed: Statement,
  tokens: readonly Token[],
  session: Session,
  tables: AttachedTables,
  counts: ChangeCounts,
): Command {
  const statement = { ...parsed, syntax: redirectNames(parsed.syntax, tables) };
  const { parameterNames = [] } = parsed;
  const calculated = calculatedParameters(tokens, parameterNames);
  const describe = async (): Promise<readonly Field[]> => {
    const numbers = parameterNames.map((_, position) => (calculated.has(position) ? FLOAT8 : undefined));
    return (
      (await session.describe(statement).catch(() => session.describe(statement, numbers))).columns ?? []
    );
  };
  return {
    reader: true,
    readonly: true,
    parameterNames,

    async check() {
      await session.describe(statement).catch((error: unknown) => {
        const { code } = asNirvError(error);
        // SQLite finds that a database is read-only when the statement runs.
        if (code === SqlState.readOnlyTransaction) return;
        if (parameterNames.length === 0 || !ABOUT_TYPES.includes(code)) throw error;
      });
    },

    async columns() {
      const fields = await describe();
      const origins = await columnOrigins(bodyOf(parsed.syntax, 'SelectStmt') ?? {}, tables);
      return fields.map(({ name }, index) => ({ ...(origins[index] ?? computedColumn(name)), name }));
    },

    async run(values) {
      const parameters = values.map((value, position) => toParameter(value, calculated.has(position)));
      const result = await session.execute(statement, { parameters });
      return { columns: result.columns ?? [], batches: decode(result), changes: counts.add(result) };
    },
  };
}

async function* decode(result: Result): AsyncIterator<Rows> {
  try {
    for await (const batch of result.batches)
      if (batch.numRows > 0) yield batchToRows(result.columns ?? [], batch);
  } finally {
    await result.close();
  }
}
