import type { Engine } from '../../engine/index.js';
import { TEXT, type Field } from '../../sql/types/sql-type.js';
import type { Row } from '../formats/format.js';
import { interruption } from '../interrupt.js';
import type { PrintOptions } from '../options.js';
import { printRows } from '../print-rows.js';
import { reportFailure, reportNotice } from '../report.js';
import { withEngine } from '../with-engine.js';

const COLUMNS: readonly Field[] = [
  { name: 'name', type: TEXT, nullable: false },
  { name: 'type', type: TEXT, nullable: false },
];

const DETAILED_COLUMNS: readonly Field[] = [...COLUMNS, { name: 'table', type: TEXT, nullable: true }];

export function sources(options: PrintOptions & { readonly detailed?: boolean }): Promise<void> {
  return withEngine(options, async (engine) => {
    if (options.detailed) return printRows(DETAILED_COLUMNS, await listTables(engine, options), options);
    return printRows(COLUMNS, [engine.sources.map(({ name, type }) => [name, type])], options);
  });
}

/** A source that is down is reported, and does not hide the others. */
async function listTables(engine: Engine, options: PrintOptions): Promise<Row[][]> {
  const signal = interruption();
  const listings = engine.sources.map(async ({ name, type }): Promise<Row[]> => {
    try {
      const tables = await engine.listTables(name, { signal, onNotice: reportNotice });
      const paths = tables.map((table) =>
        [name, table.schema, table.name].filter((part) => part !== undefined).join('.'),
      );
      return paths.length > 0 ? paths.map((path) => [name, type, path]) : [[name, type, null]];
    } catch (error) {
      signal.throwIfAborted();
      reportFailure(error, options);
      return [[name, type, null]];
    }
  });
  return Promise.all(listings);
}
