/** What the statistics in a Parquet footer say of each leaf column, and whether DuckDB may rely on them. */
import type { LoadContext } from '../load-context.js';

export interface LeafStatistics {
  /** DuckDB would skip rows, or answer `min` and `max`, by bounds or a Bloom filter that do not hold. */
  readonly isMisleading: boolean;
  readonly isAllNull: boolean;
  /** Whether the bounds show that every value is within ±2^53. */
  readonly fitsDouble: boolean;
  /** Whether the bounds show that no value precedes the Gregorian calendar. */
  readonly isGregorian: boolean;
  readonly distinctValues?: number;
}

/** An element of the schema that has no children. */
export interface Leaf {
  readonly type: string;
  readonly converted_type: string;
  readonly logical_type: string;
}

const LOWEST = 'coalesce(stats_min_value, stats_min)';
const HIGHEST = 'coalesce(stats_max_value, stats_max)';
const IS_ALL_NULL = 'num_values IN (0, stats_null_count)';

function inEveryGroup(condition: string): string {
  return `bool_and(coalesce(${IS_ALL_NULL} OR ${condition}, false))`;
}

const FACTS = {
  deprecated: `bool_or(${LOWEST} IS DISTINCT FROM stats_min_value OR ${HIGHEST} IS DISTINCT FROM stats_max_value)`,
  bloom: 'bool_or(bloom_filter_offset > 0)',
  empty: inEveryGroup('false'),
  small: inEveryGroup(
    `TRY_CAST(${LOWEST} AS DOUBLE) > -${2 ** 53} AND TRY_CAST(${HIGHEST} AS DOUBLE) < ${2 ** 53}`,
  ),
  gregorian: inEveryGroup(`TRY_CAST(${LOWEST} AS DATE) >= DATE '1582-10-15'`),
  // The counts of several row groups do not add up to the file's.
  distinct_values: 'CASE WHEN count(*) = 1 THEN max(stats_distinct_count) END',
};

type Facts = Record<keyof typeof FACTS, string>;

/** @param writer The footer's `created_by`. */
export async function readStatistics(
  path: string,
  leaves: readonly Leaf[],
  writer: string,
  loader: LoadContext,
): Promise<Map<Leaf, LeafStatistics>> {
  const items = Object.entries(FACTS).map(([name, sql]) => `${sql} AS ${name}`);
  const rows = await loader.query(
    `SELECT column_id, ${items.join(', ')} FROM parquet_metadata(${path}) GROUP BY column_id`,
    ['column_id', ...(Object.keys(FACTS) as (keyof Facts)[])],
  );
  const byLeaf = new Map(rows.map((row) => [leaves[Number(row.column_id)], row]));
  return new Map(
    leaves.map((leaf) => {
      // A file of no rows may have no row groups.
      const facts = byLeaf.get(leaf);
      const isMisleading = facts !== undefined && misleads(leaf, facts, writer);
      const statistics = {
        isMisleading,
        isAllNull: !facts || facts.empty === 'true' || leaf.logical_type.startsWith('NullType'),
        fitsDouble: !isMisleading && facts?.small !== 'false',
        isGregorian: !isMisleading && facts?.gregorian !== 'false',
        distinctValues: Number(facts?.distinct_values) || undefined,
      };
      return [leaf, statistics];
    }),
  );
}

function misleads({ type, converted_type, logical_type }: Leaf, facts: Facts, writer: string): boolean {
  // Parquet defines no order for INT96.
  if (type === 'INT96') return true;
  // A Bloom filter hashes bits, so it tells 0 from -0, and one NaN from another.
  const isFloat = type === 'FLOAT' || type === 'DOUBLE' || logical_type.startsWith('Float16');
  if (isFloat && facts.bloom === 'true') return true;
  const isInteger = type === 'INT32' || type === 'INT64';
  if (type === 'BOOLEAN' || (isInteger && !converted_type.startsWith('UINT'))) return false;
  // The deprecated `min` and `max` come from signed comparison, which orders only signed integers rightly.
  if (facts.deprecated === 'true') return true;
  // Arrow misordered decimals until 4.0, when its writer took the name parquet-cpp-arrow.
  return converted_type === 'DECIMAL' && writer.startsWith('parquet-cpp version');
}
