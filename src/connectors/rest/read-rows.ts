import { encodeColumn } from '../../sql/arrow/encode.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Batches, ReadContext } from '../contract.js';
import type { Reading } from './accept-plan.js';
import { interleave } from './interleave.js';
import { planLookups } from './lookups.js';
import type { PageSource } from './page-source.js';
import { RowDecoder } from './row-decoder.js';

/** One batch for each page that has wanted rows. `fields` are the names and types of `reading.outputs`. */
export async function* readRows(
  { table, outputs, wanted, limit }: Reading,
  fields: readonly Field[],
  source: PageSource,
  concurrency: number,
  context: ReadContext,
): Batches {
  context.signal.throwIfAborted();
  const { offset, count } = limit ?? { offset: 0, count: Infinity };
  if (count === 0) return;
  const sources = outputs.map(([, each]) => each);
  const columns = sources.filter((each) => 'name' in each);
  const decoder = new RowDecoder(table, columns, wanted, source.client, context.notice);
  const mostRows = wanted.size === 0 ? offset + count : Infinity;
  const lookups = planLookups(table, wanted).list();
  let pages = 0;
  const streams = lookups.map(
    (lookup) =>
      async function* (signal: AbortSignal): AsyncGenerator<Value[][]> {
        for await (const page of source.pages(table, lookup, { ...context, signal }, mostRows)) {
          pages++;
          yield decoder.decode(page.rows, lookup);
        }
      },
  );

  const schema = arrowSchema(fields);
  let passed = 0;
  for await (const all of interleave(streams, concurrency, context.signal)) {
    const rows = all.slice(Math.max(0, offset - passed), offset + count - passed);
    passed += all.length;
    const data = fields.map(({ type }, index) => {
      const each = sources[index];
      if (each && 'constant' in each)
        return encodeColumn(
          rows.map(() => each.constant),
          type,
        );
      const at = columns.findIndex((column) => column === each);
      return encodeColumn(
        rows.map((row) => row[at] ?? null),
        type,
      );
    });
    if (rows.length > 0) yield makeBatch(schema, rows.length, data);
    if (passed >= offset + count) break;
  }
  decoder.reportUnseen();
  if (pages === 0 && lookups.length > 0)
    context.notice(
      `every request for ${table.label} was answered 404, which is read as no rows`,
      'If that is unexpected, check its path.',
    );
}
