import { AWKWARD_VALUES } from '../../src/connectors/conformance/awkward-values.js';
import { isFixedNumeric, parseTypeName } from '../../src/sql/types/sql-type.js';
import { FIRST_DAY, LAST_DAY, MICROS_PER_DAY } from '../../src/sql/values/calendar.js';
import { fromDecimal } from '../../src/sql/values/decimal.js';
import { parseValue } from '../../src/sql/values/text.js';
import { seededRandom } from './seeded-random.js';

export const TYPE_NAMES = [
  ...Object.keys(AWKWARD_VALUES),
  'numeric(38,0)',
  'numeric(38,38)',
  'numeric(18,17)',
];

/** Either side of each power of two and of ten, where digits and words carry. */
const EDGES = Array.from({ length: 128 }, (_, n) => [2n ** BigInt(n), 10n ** BigInt(n % 39)])
  .flat()
  .flatMap((edge) => [edge - 1n, edge, edge + 1n, 1n - edge, -edge, -edge - 1n]);

/** A type's awkward values, then its edges and up to `count` random ones where it is made of numbers. */
export function sampleValues(name, count) {
  const type = parseTypeName(name);
  const random = seededRandom(20240229);
  const integers = (bits, least = -(2n ** BigInt(bits - 1)), most = -least - 1n) =>
    [...EDGES, ...Array.from({ length: count }, () => random.integer(bits))].filter(
      (n) => n >= least && n <= most,
    );
  const limit = isFixedNumeric(type) ? 10n ** BigInt(type.precision) - 1n : 2n ** 127n;
  const instants = () => [
    ...integers(64, BigInt(FIRST_DAY + 1) * MICROS_PER_DAY, 2n ** 63n - 2n),
    ...integers(34)
      .flatMap((n) => [n * 1_000_000n, n * 100_000n])
      .filter((n) => n > -(10n ** 17n)),
  ];
  const more = {
    int2: () => integers(16).map(Number),
    int4: () => integers(32).map(Number),
    int8: () => integers(64),
    numeric: () =>
      integers(128, -limit, limit).map((units) =>
        fromDecimal({ units, scale: type.scale ?? random.below(45) }),
      ),
    date: () => integers(32, BigInt(FIRST_DAY), BigInt(LAST_DAY)).map(Number),
    time: () => integers(38, 0n, MICROS_PER_DAY),
    timestamp: instants,
    timestamptz: instants,
    text: () => Array.from({ length: 200 }, (_, length) => 'abcdefgé'.repeat(length).slice(0, length)),
  };
  const awkward = (AWKWARD_VALUES[name] ?? []).map((text) => parseValue(text, type));
  return { type, values: [...awkward, ...(more[type.kind]?.() ?? [])] };
}
