/** The encoders that work on Arrow's buffers must give just what the value-by-value ones give. */
import { describe, expect, it } from 'vitest';
import { dataRows } from '../../src/protocol/postgres/rows/data-rows.js';
import { encodeBinary } from '../../src/protocol/postgres/values/encode-binary.js';
import { rowsToBatch } from '../../src/sql/arrow/encode.js';
import { arrowSchema, makeBatch, makeColumn } from '../../src/sql/arrow/schema.js';
import { DATE, INT4, TEXT } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { timeZone, UTC } from '../../src/sql/values/time-zone.js';
import { sampleValues, TYPE_NAMES } from './sample-values.js';
import { splitMessages } from './wire-client.js';

const field = (type) => ({ name: 'v', type, nullable: true });

function encoded(
  batch,
  columns,
  { format = 'text', zone = UTC, start = 0, length = batch.numRows - start } = {},
) {
  const { messages, rest } = splitMessages(
    dataRows(batch, start, length, { columns, formats: columns.map(() => format), zone }),
  );
  expect(rest).toHaveLength(0);
  return messages.map(({ cells }) =>
    cells.map((cell) => cell && cell.toString(format === 'text' ? 'utf8' : 'hex')),
  );
}

describe.each(TYPE_NAMES)('%s', (name) => {
  const { type, values } = sampleValues(name, 3000);
  const columns = [field(type), field(type)];
  const rows = [...values, ...values.slice(0, 20), null].map((value, row) => [
    row % 3 === 1 ? null : value,
    value ?? values[0],
  ]);
  const batch = rowsToBatch(columns, rows);

  it.each([
    ['text', (value) => formatValue(value, type)],
    ['binary', (value) => Buffer.from(encodeBinary(value, type)).toString('hex')],
  ])('in %s format, whole and in parts', (format, reference) => {
    const expected = rows.map((row) => row.map((value) => (value === null ? null : reference(value))));
    expect(encoded(batch, columns, { format })).toEqual(expected);
    expect(encoded(batch, columns, { format, start: 1, length: 2 })).toEqual(expected.slice(1, 3));
    expect(encoded(batch.slice(1), columns, { format, start: 2 })).toEqual(expected.slice(3));
  });
});

it.each(['America/New_York', 'Asia/Kathmandu', 'Europe/Amsterdam', 'UTC+99:59:59'])(
  'shows instants in %s',
  (name) => {
    const zone = timeZone(name);
    const { type, values } = sampleValues('timestamptz', 1000);
    const rows = values.filter((micros) => micros < 2n ** 62n).map((value) => [value]);
    expect(encoded(rowsToBatch([field(type)], rows), [field(type)], { zone })).toEqual(
      rows.map(([value]) => [formatValue(value, type, zone)]),
    );
  },
);

it('ignores whatever lies under a NULL', () => {
  const validity = Uint8Array.of(0b10);
  const columns = [field(TEXT), field(DATE)];
  const batch = makeBatch(arrowSchema(columns), 2, [
    makeColumn(TEXT, { length: 2, validity, values: Buffer.from('junkok'), offsets: Int32Array.of(0, 4, 6) }),
    makeColumn(DATE, { length: 2, validity, values: Int32Array.of(-(2 ** 31), 0) }),
  ]);
  expect(encoded(batch, columns)).toEqual([
    [null, null],
    ['ok', '1970-01-01'],
  ]);
});

it('sends rows of no columns', () => {
  expect(encoded(rowsToBatch([field(INT4)], [[1], [2]]), [])).toEqual([[], []]);
});
