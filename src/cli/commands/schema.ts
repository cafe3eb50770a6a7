import { BOOL, TEXT, typeName, type Field } from '../../sql/types/sql-type.js';
import { interruption } from '../interrupt.js';
import type { PrintOptions } from '../options.js';
import { printRows } from '../print-rows.js';
import { reportNotice } from '../report.js';
import { withEngine } from '../with-engine.js';

const COLUMNS: readonly Field[] = [
  { name: 'column', type: TEXT, nullable: false },
  { name: 'type', type: TEXT, nullable: false },
  { name: 'nullable', type: BOOL, nullable: false },
  { name: 'primary_key', type: BOOL, nullable: false },
];

export function schema(tableName: string, options: PrintOptions): Promise<void> {
  const signal = interruption();
  return withEngine(options, async (engine) => {
    const { table } = await engine.describeTable(tableName, { signal, onNotice: reportNotice });
    const key = table.primaryKey ?? [];
    const rows = table.columns.map(({ name, type, nullable }) => [
      name,
      typeName(type),
      nullable,
      key.includes(name),
    ]);
    await printRows(COLUMNS, [rows], options);
  });
}
