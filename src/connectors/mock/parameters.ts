import { z } from 'zod';
import { asNirvError, present } from '../../sql/errors.js';
import { parseTypeName, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

const cell = z.union([z.string(), z.number(), z.bigint(), z.boolean(), z.null()], {
  error: 'expected text, a number or a boolean: write dates, arrays and JSON in quotes',
});

const typeText = z.string().refine((text) => parseTypeName(text) !== undefined, {
  error: ({ input }) => `unknown type "${String(input)}"`,
});

const tableShape = z.strictObject({
  columns: z.record(z.string(), typeText),
  rows: z.array(z.array(cell)).optional(),
  row_count: z.int().nonnegative().optional(),
  batch_rows: z.int().positive().default(8192),
  delay: z.number().nonnegative().default(0),
  describe_delay: z.number().nonnegative().default(0),
  fail_describe: z.boolean().default(false),
  fail_after: z.int().nonnegative().optional(),
});

export type TableDefinition = z.output<typeof tableShape>;

export function fieldsOf({ columns }: Pick<TableDefinition, 'columns'>): Field[] {
  return Object.entries(columns).map(([name, type]) => ({
    name,
    type: present(parseTypeName(type)),
    nullable: true,
  }));
}

export function readCell(written: z.output<typeof cell>, type: SqlType): Value {
  return written === null ? null : parseValue(String(written), type);
}

function checkRows(table: TableDefinition, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: 'custom', message, path });
  const fields = fieldsOf(table);
  if (fields.length === 0) refuse('a table needs at least one column', 'columns');
  if (table.rows && table.row_count !== undefined) refuse('give rows or row_count, not both', 'row_count');
  table.rows?.forEach((row, index) => {
    if (row.length !== fields.length) {
      refuse(`expected ${fields.length} values, found ${row.length}`, 'rows', index);
      return;
    }
    fields.forEach(({ type }, column) => {
      try {
        readCell(row[column] ?? null, type);
      } catch (error) {
        refuse(asNirvError(error).message, 'rows', index, column);
      }
    });
  });
}

export const tableDefinition = tableShape.superRefine(checkRows, {
  when: ({ issues }) => issues.length === 0,
});

export const mockParameters = z.strictObject({
  tables: z.record(z.string(), tableDefinition).default({}),
  down: z.boolean().default(false),
});

export type MockParameters = z.output<typeof mockParameters>;
