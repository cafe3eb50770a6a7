import { NirvError, present } from '../../../sql/errors.js';
import { MAX_FIXED_PRECISION } from '../../../sql/types/sql-type.js';
import { quoteString } from '../../../sql/writer/quote.js';
import { cleanHeader, columnNames, type ColumnName } from '../column-names.js';
import { malformedFile, type DataFile } from '../data-file.js';
import { isGzipped, readBytes } from '../read-bytes.js';
import type { LoadContext } from '../load-context.js';
import { dateLimit, readSparkKeys, type DateLimit } from './ancient-dates.js';
import { readDurations, type Duration } from './durations.js';
import { readStatistics, type LeafStatistics } from './statistics.js';
import { parseStoredType, type StoredType } from './stored-type.js';

/** A top-level column. For a nested one, the statistics combine those of all its leaf columns. */
export interface ParquetColumn extends ColumnName, Omit<LeafStatistics, 'isGregorian'> {
  /** Its name in DuckDB's reader. */
  readonly storedName: string;
  readonly storedTypeName: string;
  readonly stored: StoredType;
  /** DuckDB reads a decimal of over 38 digits as a double. */
  readonly isRounded: boolean;
  /** Whether it has Parquet's type for a column of nothing but NULL. */
  readonly isUntyped: boolean;
  readonly dateLimit?: DateLimit;
  readonly durations: readonly Duration[];
  /** DuckDB cuts the nanoseconds off a timestamp that has a zone. */
  readonly isCut: boolean;
}

export interface ParquetFile {
  readonly kind: 'parquet';
  readonly file: DataFile;
  readonly path: string;
  readonly isCopy: boolean;
  readonly columns: readonly ParquetColumn[];
  readonly rows: number;
}

/** Statistics leave NaN out, so DuckDB must be told that a float may exceed its stated maximum. */
export const PARQUET_ARGUMENTS = 'hive_partitioning = false, can_have_nan = true';

/** Reads only the footer. */
export async function loadParquet(file: DataFile, loader: LoadContext): Promise<ParquetFile> {
  const isCopy = await isGzipped(file);
  const path = await (isCopy
    ? loader.writeScratchFile(readBytes(file, loader.signal))
    : loader.literalPath(file));
  try {
    return { kind: 'parquet', file, path, isCopy, ...(await readFooter(quoteString(path), loader)) };
  } catch (error) {
    loader.signal.throwIfAborted();
    if (!(error instanceof NirvError)) throw error;
    throw malformedFile(file, `is not readable as Parquet: ${error.message.replaceAll(path, file.name)}`);
  }
}

async function readFooter(path: string, loader: LoadContext): Promise<Pick<ParquetFile, 'columns' | 'rows'>> {
  const described = await loader.query(`DESCRIBE FROM read_parquet(${path}, ${PARQUET_ARGUMENTS})`, [
    'column_name',
    'column_type',
  ]);
  const [, ...nodes] = await loader.query(`FROM parquet_schema(${path})`, [
    'name',
    'num_children',
    'precision',
    'type',
    'converted_type',
    'logical_type',
  ]);
  const [totals] = await loader.query(`FROM parquet_file_metadata(${path})`, ['num_rows', 'created_by']);
  const writer = totals?.created_by ?? '';
  const isLeaf = (node: (typeof nodes)[number]): boolean => Number(node.num_children) === 0;
  const statistics = await readStatistics(path, nodes.filter(isLeaf), writer, loader);
  const spark = writer.startsWith('parquet-mr')
    ? await readSparkKeys(path, loader)
    : new Map<string, string>();
  const hasBareCounts = nodes.some(
    ({ type, converted_type }) => type === 'INT64' && /^(INT_64)?$/.test(converted_type),
  );
  const durations = hasBareCounts ? await readDurations(path, loader) : [];

  // The schema is a tree, listed depth first.
  const childNames = new Map<(typeof nodes)[number], string[]>();
  const takeSubtree = (): typeof nodes =>
    nodes.splice(0, 1).flatMap((node) => {
      const children = Array.from({ length: Number(node.num_children) }, takeSubtree);
      const names = children.map(([child]) => child?.name ?? '');
      childNames.set(node, names);
      return [node, ...children.flat()];
    });
  const names = columnNames(described.map(({ column_name }) => column_name));
  const columns = described.map(({ column_name, column_type }, index): ParquetColumn => {
    const subtree = takeSubtree();
    const leaves = subtree.filter(isLeaf).map((leaf) => ({ leaf, ...present(statistics.get(leaf)) }));
    const groups = subtree.map((node) => childNames.get(node) ?? []);
    const only = subtree.length === 1 ? leaves[0] : undefined;
    const { name } = present(names[index]);
    // DuckDB has already renamed the `ID` that follows an `id`, so the file's own spelling comes from the schema.
    const header = subtree[0]?.name ?? '';
    return {
      name,
      header: cleanHeader(header) ? header : name,
      storedName: column_name,
      storedTypeName: column_type,
      stored: parseStoredType(column_type, groups),
      isRounded: subtree.some(({ precision }) => Number(precision) > MAX_FIXED_PRECISION),
      isUntyped: subtree[0]?.logical_type.startsWith('NullType') ?? false,
      isMisleading: leaves.some(({ isMisleading }) => isMisleading),
      isAllNull: leaves.every(({ isAllNull }) => isAllNull),
      fitsDouble: leaves.every(({ fitsDouble }) => fitsDouble),
      dateLimit: leaves.map((each) => dateLimit(each.leaf, each, spark)).find(Boolean),
      durations: durations[index] ?? [],
      isCut: subtree.some(({ logical_type }) =>
        /^TimestampType\(isAdjustedToUTC=1.*NanoSeconds/.test(logical_type),
      ),
      distinctValues: only?.distinctValues,
    };
  });
  return { columns, rows: Number(totals?.num_rows) };
}
