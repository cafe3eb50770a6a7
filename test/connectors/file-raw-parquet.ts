/** Writes Parquet byte by byte, to give a file the statistics and footer of a writer that is not at hand. */

/** Thrift's compact protocol. A value is its type's code and its bytes. The field numbers are parquet.thrift's. */
const varint = (n) => (n < 128 ? [n] : [(n % 128) + 128, ...varint(Math.floor(n / 128))]);
const i32 = (n) => [5, varint(n * 2)];
const i64 = (n) => [6, varint(n * 2)];
const binary = (value) => [8, [...varint(Buffer.from(value).length), ...Buffer.from(value)]];
const list = (code, items) => [
  9,
  [0xf0 + code, ...varint(items.length), ...items.flatMap(([, bytes]) => bytes)],
];
const struct = (fields) => [
  12,
  [
    ...Object.entries<[number, number[]]>(fields).flatMap(([id, [code, bytes]]) => [
      code,
      ...varint(id * 2),
      ...bytes,
    ]),
    0,
  ],
];

function packed(size, write) {
  const bytes = Buffer.alloc(size);
  write(bytes);
  return bytes;
}

const int32 = (n) => packed(4, (bytes) => bytes.writeInt32LE(n | 0));

/** For each kind of column: its physical type, the rest of its schema element, and the bytes of a value. */
export const COLUMNS = {
  double: { type: 5, encode: (n) => packed(8, (bytes) => bytes.writeDoubleLE(n)) },
  float: { type: 4, encode: (n) => packed(4, (bytes) => bytes.writeFloatLE(n)) },
  unsigned: { type: 1, schema: { 6: i32(13) }, encode: int32 },
  date: { type: 1, schema: { 6: i32(6) }, encode: (day) => int32(Date.parse(day) / 86_400_000) },
  text: { type: 6, schema: { 6: i32(0) }, encode: (text) => Buffer.from(text) },
  /** decimal(4,2) in two bytes. */
  decimal: {
    type: 7,
    schema: { 2: i32(2), 6: i32(5), 7: i32(2), 8: i32(4) },
    encode: (n) => packed(2, (bytes) => bytes.writeInt16BE(Math.round(n * 100))),
  },
  /** As Spark computes it: the microseconds since Julian day 0 are a 64-bit integer, which can overflow. */
  int96: {
    type: 3,
    encode(instant) {
      const day = 86_400_000_000n;
      const epoch = typeof instant === 'bigint' ? instant : BigInt(Date.parse(instant)) * 1000n;
      const micros = BigInt.asIntN(64, epoch + 2_440_588n * day);
      const nanos = packed(8, (bytes) => bytes.writeBigInt64LE((micros % day) * 1000n));
      return Buffer.concat([nanos, int32(Number(micros / day))]);
    },
  },
};

/**
 * A file of one required column `x`. Each row group is `{ values, min, max }`.
 * With `deprecated`, the bounds go in the fields that old writers filled.
 */
export function rawParquet({ type, schema, encode }, groups, options = {}) {
  const { deprecated = false, writer = 'parquet-mr version 1.8.1', keys = {} } = options;
  const parts = [Buffer.from('PAR1')];
  const rowGroups = groups.map(({ values, min, max }) => {
    const data = Buffer.concat(
      values.map(encode).flatMap((bytes) => (type === 6 ? [int32(bytes.length), bytes] : [bytes])),
    );
    const page = struct({ 1: i32(values.length), 2: i32(0), 3: i32(3), 4: i32(3) });
    const [, header] = struct({ 1: i32(0), 2: i32(data.length), 3: i32(data.length), 5: page });
    const [offset, size] = [i64(Buffer.concat(parts).length), i64(header.length + data.length)];
    parts.push(Buffer.from(header), data);
    const [upper, lower] = deprecated ? [1, 2] : [5, 6];
    const bounds = min === undefined ? {} : { [upper]: binary(encode(max)), [lower]: binary(encode(min)) };
    const metadata = struct({
      ...{ 1: i32(type), 2: list(5, [i32(0)]), 3: list(8, [binary('x')]), 4: i32(0) },
      ...{ 5: i64(values.length), 6: size, 7: size, 9: offset, 12: struct({ 3: i64(0), ...bounds }) },
    });
    return struct({ 1: list(12, [struct({ 2: offset, 3: metadata })]), 2: size, 3: i64(values.length) });
  });
  const column = struct({ 1: i32(type), 3: i32(0), 4: binary('x'), ...schema });
  const pairs = Object.entries(keys).map(([key, value]) => struct({ 1: binary(key), 2: binary(value) }));
  const [, footer] = struct({
    1: i32(1),
    2: list(12, [struct({ 4: binary('root'), 5: i32(1) }), column]),
    3: i64(groups.flatMap(({ values }) => values).length),
    4: list(12, rowGroups),
    5: list(12, pairs),
    6: binary(writer),
  });
  return Buffer.concat([...parts, Buffer.from(footer), int32(footer.length), Buffer.from('PAR1')]);
}
