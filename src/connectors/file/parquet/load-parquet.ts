import { writeFile } from 'node:fs/promises';
import { NirvError } from '../../../sql/errors.js';
import { MAX_FIXED_PRECISION } from '../../../sql/types.js';
import { quoteString } from '../../../sql/writer/quote.js';
import { columnNames } from '../column-names.js';
import { malformedFile, type DataFile } from '../data-file.js';
import { isGzipped, readBytes } from '../read-bytes.js';
import type { Workspace } from '../workspace.js';
import { parseStoredType, type StoredType } from './stored-type.js';

export interface ParquetColumn {
  readonly name: string;
  /** Its name in DuckDB's reader. */
  readonly storedName: string;
  readonly storedTypeName: string;
  readonly stored: StoredType;
  /** DuckDB reads a decimal of over 38 digits as a double. */
  readonly isRounded: boolean;
  /** Whether it has Parquet's type for a column of nothing but NULL, which says nothing of other files. */
  readonly isUntyped: boolean;
  readonly distinctValues?: number;
}

export interface ParquetFile {
  readonly kind: 'parquet';
  readonly file: DataFile;
  readonly path: string;
  readonly isCopy: boolean;
  readonly columns: readonly ParquetColumn[];
  readonly rows: number;
}

export const PARQUET_ARGUMENTS = 'hive_partitioning = false';

/** Reads only the footer. */
export async function loadParquet(file: DataFile, workspace: Workspace): Promise<ParquetFile> {
  const gzipped = await isGzipped(file);
  const path = gzipped ? await workspace.newScratchFile() : await workspace.literalPath(file);
  if (gzipped) await writeFile(path, readBytes(file, workspace.signal));
  try {
    return {
      kind: 'parquet',
      file,
      path,
      isCopy: gzipped,
      ...(await readFooter(quoteString(path), workspace)),
    };
  } catch (error) {
    workspace.signal.throwIfAborted();
    if (!(error instanceof NirvError)) throw error;
    throw malformedFile(file, `is not readable as Parquet: ${error.message.replaceAll(path, file.name)}`);
  }
}

async function readFooter(
  path: string,
  workspace: Workspace,
): Promise<Pick<ParquetFile, 'columns' | 'rows'>> {
  const described = await workspace.query(`DESCRIBE FROM read_parquet(${path}, ${PARQUET_ARGUMENTS})`, [
    'column_name',
    'column_type',
  ]);
  const [, ...nodes] = await workspace.query(`FROM parquet_schema(${path})`, [
    'num_children',
    'precision',
    'logical_type',
  ]);
  const [totals] = await workspace.query(`FROM parquet_file_metadata(${path})`, [
    'num_rows',
    'num_row_groups',
  ]);
  // The counts of several row groups do not add up to the file's.
  const statistics =
    totals?.num_row_groups === '1'
      ? await workspace.query(`FROM parquet_metadata(${path})`, ['path_in_schema', 'stats_distinct_count'])
      : [];

  // The schema is a tree, listed depth first.
  const takeSubtree = (): typeof nodes =>
    nodes
      .splice(0, 1)
      .flatMap((node) => [node, ...Array.from({ length: Number(node.num_children) }, takeSubtree).flat()]);
  const names = columnNames(described.map(({ column_name }) => column_name));
  const columns = described.map(({ column_name, column_type }, index): ParquetColumn => {
    const subtree = takeSubtree();
    const distinct = statistics.find(
      ({ path_in_schema }) => path_in_schema === column_name,
    )?.stats_distinct_count;
    return {
      name: names[index] ?? column_name,
      storedName: column_name,
      storedTypeName: column_type,
      stored: parseStoredType(column_type),
      isRounded: subtree.some(({ precision }) => Number(precision) > MAX_FIXED_PRECISION),
      isUntyped: subtree[0]?.logical_type.startsWith('NullType') ?? false,
      distinctValues: Number(distinct) || undefined,
    };
  });
  return { columns, rows: Number(totals?.num_rows) };
}
