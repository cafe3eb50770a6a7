/** Holds what a plug-in returns to the contract. A plug-in may be plain JavaScript, so nothing is assumed. */
import type { RecordBatch } from 'apache-arrow';
import { z } from 'zod';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Table } from '../../sql/plan/table.js';
import { typeName, type Field } from '../../sql/types/sql-type.js';
import { kindOf } from '../exact-value.js';
import { toField } from './columns.js';
import { canLookUp } from './lookups.js';
import type { Connector } from './plugin.js';

const method = z.custom((value) => typeof value === 'function', 'expected a function');
const CONNECTOR = z.object({
  listTables: method,
  describe: method,
  scan: method,
  check: method.optional(),
  close: method.optional(),
});
const NAMES = z.array(z.string().min(1));
const TABLE = z.object({
  columns: z.array(z.object({ name: z.string().min(1), type: z.string() })).min(1),
  lookupColumns: NAMES.default([]),
  estimatedRows: z.number().nonnegative().optional(),
});

const USE_TO_BATCHES = 'Return toBatches(scan.columns, rows), from nirv/connector.';

function breach(message: string, hint?: string): never {
  throw new NirvError(SqlState.sourceError, message, { hint });
}

function checked<T>(schema: z.ZodType<T>, answer: unknown, what: string): T {
  const result = schema.safeParse(answer);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) =>
    [path.join('.'), message.replace('Invalid input: ', '')].filter(Boolean).join(': '),
  );
  return breach(`${what} is malformed: ${faults.join('; ')}`);
}

export function checkConnector(answer: unknown): Connector {
  checked(CONNECTOR, answer, "the plug-in's connector");
  return answer as Connector;
}

export function checkNames(answer: unknown): string[] {
  return [...new Set(checked(NAMES, answer, 'the answer of listTables'))];
}

export function checkTable(name: string, answer: unknown): Table {
  const { columns, lookupColumns, estimatedRows } = checked(TABLE, answer, 'the answer of describe');
  const fields = new Map<string, Field>();
  for (const column of columns) {
    if (fields.has(column.name)) breach(`column "${column.name}" is described twice`);
    fields.set(column.name, toField(column));
  }
  for (const column of lookupColumns) {
    const { type } = fields.get(column) ?? breach(`the lookup column "${column}" is not a column`);
    if (!canLookUp(type)) {
      const hint = 'A lookup column is an integer, text, varchar, uuid or date.';
      breach(`the lookup column "${column}" has type ${typeName(type)}`, hint);
    }
  }
  return {
    name,
    columns: [...fields.values()].map((field) => ({ ...field, indexed: lookupColumns.includes(field.name) })),
    estimatedRows,
  };
}

export function checkStream(answer: unknown): AsyncIterator<unknown> {
  const stream = answer as Partial<AsyncIterable<unknown>> | null | undefined;
  return (
    stream?.[Symbol.asyncIterator]?.() ??
    breach(`scan returned ${kindOf(answer)}, not a stream of batches`, USE_TO_BATCHES)
  );
}

/** By shape and not by class: a plug-in may have its own copy of nirv, and of Arrow. */
export function checkBatch(answer: unknown, fields: readonly Field[]): RecordBatch {
  const { schema, data } = (answer ?? {}) as Partial<RecordBatch>;
  if (!Array.isArray(schema?.fields) || !Array.isArray(data?.children))
    return breach(`scan gave ${kindOf(answer)}, not a batch`, USE_TO_BATCHES);
  const given = schema.fields.map(({ name, metadata }) => `${name} ${metadata.get('nirv.type') ?? '?'}`);
  const wanted = fields.map(({ name, type }) => `${name} ${typeName(type)}`);
  if (given.join() !== wanted.join())
    breach(`scan gave the columns (${given.join(', ')}), not (${wanted.join(', ')})`, USE_TO_BATCHES);
  if (data.children.some(({ offset }) => offset !== 0))
    breach('scan gave a slice of a batch', USE_TO_BATCHES);
  return answer as RecordBatch;
}
