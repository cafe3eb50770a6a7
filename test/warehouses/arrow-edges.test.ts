/** What a Flight SQL server may send, and pyarrow cannot write. */
import { CompressionType, IntervalDayTime, IntervalYearMonth, makeData, TimestampSecond } from 'apache-arrow';
import { compress } from 'lz4js';
import { expect, test } from 'vitest';
import { buffersOf } from '../../src/connectors/flight/decompress.js';
import { valuesOf } from '../../src/connectors/flight/values.js';

test('reads intervals of months, and of days and milliseconds', () => {
  expect([
    ...valuesOf(makeData({ type: new IntervalYearMonth(), data: Int32Array.of(-14) })),
    ...valuesOf(makeData({ type: new IntervalDayTime(), data: Int32Array.of(3, -1500) })),
  ]).toEqual([
    { months: -14, days: 0, micros: 0n },
    { months: 0, days: 3, micros: -1_500_000n },
  ]);
});

test('refuses a timestamp that microseconds cannot count', () =>
  expect(() =>
    valuesOf(makeData({ type: new TimestampSecond(), data: BigInt64Array.of(2n ** 60n) })),
  ).toThrow('timestamp out of range'));

test('takes a buffer that was left uncompressed, and refuses one whose size is wrong or too large', async () => {
  const bytes = Uint8Array.of(1, 2, 3);
  function unpack(size, packed, missing = 0) {
    const body = Buffer.concat([new Uint8Array(BigInt64Array.of(size).buffer), packed]);
    const buffers = [{ offset: 0, length: body.length + missing }];
    return buffersOf({ buffers, compression: { type: CompressionType.LZ4_FRAME } }, body);
  }
  expect([await unpack(-1n, bytes), await unpack(3n, compress(bytes))]).toEqual([[bytes], [bytes]]);
  await expect(unpack(4n, compress(bytes))).rejects.toThrow('stated size');
  await expect(unpack(2n ** 32n, compress(bytes))).rejects.toThrow('2 GiB');
  await expect(unpack(3n, compress(bytes), 1)).rejects.toThrow('cut short');
});
