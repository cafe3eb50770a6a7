/** Writes rows as a CSV or a Parquet file, at a local path. */
import type { RecordBatch } from 'apache-arrow';
import { decodeColumn } from '../../sql/arrow/decode.js';
import { encodeColumn, rowsToBatch } from '../../sql/arrow/encode.js';
import { makeBatch } from '../../sql/arrow/schema.js';
import { COPY_CSV, textLines } from '../../sql/cells/copy-lines.js';
import { present } from '../../sql/errors.js';
import { isFixedNumeric, isString, TEXT, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { Batches, CallContext, ConnectorHost } from '../contract.js';
import { writeLocalFile } from './load-context.js';

/** What a spreadsheet may take for the start of a formula, in either width and after any spaces. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

function asPlainText(batch: RecordBatch, columns: readonly Field[]): RecordBatch {
  const children = columns.map(({ type }, index) => {
    const data = present(batch.data.children[index]);
    if (!isString(type)) return data;
    const values = decodeColumn(data, type).map((text) =>
      typeof text === 'string' && FORMULA.test(text) ? `'${text}` : text,
    );
    return encodeColumn(values, type);
  });
  return makeBatch(batch.schema, batch.numRows, children);
}

/** As PostgreSQL's COPY writes it: UTF-8 with a header, NULL as nothing and empty text as `""`. */
export async function writeCsv(
  path: string,
  columns: readonly Field[],
  rows: Batches,
  spreadsheetSafe: boolean,
): Promise<number> {
  const lines = (batch: RecordBatch, fields: readonly Field[]): Buffer =>
    textLines(spreadsheetSafe ? asPlainText(batch, fields) : batch, fields, COPY_CSV);
  let count = 0;
  async function* content(): AsyncIterable<Buffer> {
    const header = columns.map((column) => ({ ...column, type: TEXT }));
    yield lines(rowsToBatch(header, [columns.map(({ name }) => name)]), header);
    for await (const batch of rows) {
      count += batch.numRows;
      yield lines(batch, columns);
    }
  }
  await writeLocalFile(path, content());
  return count;
}

/** nirv holds these types in DuckDB as plain text or timestamps, so they need a cast to get Parquet's own type. */
const PARQUET_TYPES: Partial<Record<SqlType['kind'], string>> = {
  timestamptz: 'TIMESTAMPTZ',
  uuid: 'UUID',
  json: 'JSON',
  jsonb: 'JSON',
};

export async function writeParquet(
  path: string,
  columns: readonly Field[],
  rows: Batches,
  host: ConnectorHost,
  context: CallContext,
): Promise<number> {
  const items = columns.map(({ name, type }, index) => {
    const element = type.kind === 'array' ? type.element : type;
    if (element.kind === 'numeric' && !isFixedNumeric(element))
      context.notice(
        `column "${name}" is written as text, as it has no fixed scale`,
        'Cast it to a type such as numeric(20,6).',
      );
    const stored = PARQUET_TYPES[element.kind];
    return `${stored ? `CAST(c${index} AS ${stored}${type === element ? '' : '[]'})` : `c${index}`} AS ${quoteIdentifier(name)}`;
  });
  return host.exportLocal({ path, items, fields: columns }, rows, context.signal);
}
