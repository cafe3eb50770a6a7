/** Real PostgreSQL is the judge of type OIDs, modifiers and binary encodings. */
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { typeModifier, typeOfOid, typeOid, typeSize } from '../../src/protocol/postgres/type-oids.js';
import { decodeBinary } from '../../src/protocol/postgres/values/decode-binary.js';
import { encodeBinary } from '../../src/protocol/postgres/values/encode-binary.js';
import { NirvError } from '../../src/sql/errors.js';
import { arrayOf, baseType, numeric, parseTypeName, typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { createDatabase } from '../support/shared-postgres.js';
import { sampleValues, TYPE_NAMES } from './sample-values.js';
import { seededRandom } from './seeded-random.js';
import { bind, describeStatement, execute, parse, sync, WireClient } from './wire-client.js';

let postgres;

beforeAll(async () => {
  const client = new pg.Client(await createDatabase());
  await client.connect();
  postgres = WireClient.adopt(client);
});

afterAll(() => postgres.close());

/** Has PostgreSQL read each value in one format and write it in the other. */
async function convert(type, values, from) {
  const runs = values.flatMap((value) => [
    bind({ values: [value], formats: [from], results: [1 - from] }),
    execute(),
  ]);
  const replies = await postgres.ask(parse('select $1', { types: [typeOid(type)] }), ...runs, sync);
  return {
    cells: replies.filter((each) => each.type === 'D').map(({ cells }) => cells[0]),
    error: replies.find((each) => each.type === 'E'),
  };
}

describe.each(TYPE_NAMES)('%s', (name) => {
  const { type, values } = sampleValues(name, 300);

  it('is encoded and decoded as PostgreSQL does', async () => {
    const texts = values.map((value) => formatValue(value, type));
    const { cells, error } = await convert(type, texts, 0);
    expect(error).toBeUndefined();
    expect(cells.map((cell) => formatValue(decodeBinary(cell, baseType(type)), type))).toEqual(texts);
    const hex = (bytes) => Buffer.from(bytes).toString('hex');
    expect(values.map((value) => hex(encodeBinary(value, type)))).toEqual(cells.map(hex));
  });

  it('is described as PostgreSQL does', async () => {
    for (const each of type.kind === 'array' ? [type] : [type, arrayOf(type)]) {
      const replies = await postgres.ask(
        parse(`select null::${typeName(each)} as v`),
        describeStatement(),
        sync,
      );
      const ours = {
        name: 'v',
        oid: typeOid(each),
        size: typeSize(each),
        modifier: typeModifier(each),
        format: 0,
      };
      expect(replies.find((reply) => reply.type === 'T').columns).toEqual([ours]);
      expect(typeOfOid(ours.oid)).toEqual(baseType(each));
    }
  });

  it('reads damaged bytes as PostgreSQL does, or refuses them', async () => {
    const random = seededRandom(7);
    for (let round = 0; round < 150; round++) {
      const whole = Buffer.from(encodeBinary(random.pick(values), type)).subarray(0, 400);
      const bytes = Buffer.concat([whole, random.bytes(2)]).subarray(
        0,
        round % 4 ? whole.length : random.below(whole.length + 3),
      );
      if (bytes.length > 0)
        bytes[random.below(bytes.length)] = random.pick([0, 1, 0x7f, 0x80, 0xff, random.below(256)]);
      let ours;
      try {
        ours = formatValue(decodeBinary(bytes, baseType(type)), type);
      } catch (error) {
        expect(error, bytes.toString('hex')).toBeInstanceOf(NirvError);
        continue;
      }
      const { cells } = await convert(type, [bytes], 1);
      expect(ours, bytes.toString('hex')).toBe(cells[0]?.toString());
    }
  });
});

it('gives a derived numeric no modifier, and a negative scale its own bits', async () => {
  expect(typeModifier({ ...numeric(20, 4), derived: true })).toBe(-1);
  const replies = await postgres.ask(parse('select null::numeric(5,-2)'), describeStatement(), sync);
  expect(typeModifier(parseTypeName('numeric(5,-2)'))).toBe(
    replies.find((reply) => reply.type === 'T').columns[0].modifier,
  );
});

it.each([
  ['int4[]', '{{1,2},{3,4}}', 'several dimensions'],
  ['int4[]', '[0:1]={1,2}', 'its own bounds'],
  ['interval', 'infinity', 'infinite interval'],
  ['interval', '-infinity', 'infinite interval'],
  ['timestamp', '294276-12-31', 'out of range'],
])('refuses the %s %s, which nirv cannot hold', async (name, text, message) => {
  const type = parseTypeName(name);
  const { cells } = await convert(type, [text], 0);
  expect(() => decodeBinary(cells[0], type)).toThrow(message);
});
