import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { TEXT, typeName, type SqlType } from '../../../sql/types/sql-type.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import { alignColumns, type Aligned } from '../align-columns.js';
import type { FileNotice } from '../data-file.js';
import type { DeclaredTypes } from '../declared-types.js';
import type { Assembly, FileColumn, FileScan } from '../file-table.js';
import { withinLimit } from './ancient-dates.js';
import { columnValue, sqlTypeOf, type ScalarGuard } from './column-value.js';
import { commonType } from './common-type.js';
import { checkDurations } from './durations.js';
import { PARQUET_ARGUMENTS, type ParquetColumn, type ParquetFile } from './load-parquet.js';

export function assembleParquet(
  table: string,
  files: readonly ParquetFile[],
  declared: DeclaredTypes,
): Assembly {
  const notices: FileNotice[] = [];
  const typed = alignColumns(files).map((aligned) => {
    const { name, members } = aligned;
    const deciding = decidingMembers(members);
    const stored = deciding.map((member) => sqlTypeOf(member.stored));
    const integers = deciding.filter(({ storedTypeName }) => storedTypeName.startsWith('BIGINT'));
    const common = commonType(
      stored,
      integers.every(({ fitsDouble }) => fitsDouble),
    );
    const wanted = declared.get(name.toLowerCase());
    if (wanted && wanted.kind !== 'text') {
      throw unsupported(`declaring Parquet column "${name}" as ${typeName(wanted)}`, {
        hint: 'Parquet carries its own types: cast the column in the query.',
      });
    }
    if (!common && !wanted) {
      const names = [...new Set(stored.map(typeName))].join(' and ');
      const message = `column "${name}" of "${table}" is read as text: its files hold it as ${names}`;
      notices.push({ message, hint: 'Cast it in the query, or declare it as text with the types option.' });
    }
    if (!wanted && new Set(stored.map(hasZone)).size > 1 && common && hasZone(common)) {
      const message = `column "${name}" of "${table}" has no time zone in some files, and is taken for UTC there`;
      notices.push({ message });
    }
    if (deciding.some(({ isCut }) => isCut)) {
      const message = `column "${name}" of "${table}" holds nanoseconds, which are cut to microseconds and not rounded`;
      notices.push({ message });
    }
    const { notice, refusal } = checkDurations(
      `column "${name}" of "${table}"`,
      members.filter(({ isAllNull }) => !isAllNull).map(({ durations }) => durations),
    );
    if (notice) notices.push(notice);
    return {
      ...aligned,
      deciding: new Set(deciding),
      column: { refusal, ...tableColumn(table, aligned, wanted ?? common ?? TEXT) },
    };
  });
  const scans = files.map(({ file, path, isCopy, columns }, index): FileScan => {
    const values = typed.map(({ byFile, deciding, column }) => {
      const own = byFile[index];
      if (!own || (!deciding.has(own) && own.stored.kind === 'scalar')) return undefined;
      return columnValue(quoteIdentifier(own.storedName), own.stored, column.type, guardOf(table, own));
    });
    const layout = JSON.stringify(
      columns.map(({ storedName, storedTypeName }) => [storedName, storedTypeName]),
    );
    return { reader: 'read_parquet', file, path, isCopy, arguments: PARQUET_ARGUMENTS, layout, values };
  });
  return { columns: typed.map(({ column }) => column), scans, notices };
}

/**
 * The files' columns that decide the table's type. A writer that met only NULLs, or only empty lists, had
 * to guess a type.
 */
function decidingMembers(members: readonly ParquetColumn[]): readonly ParquetColumn[] {
  const filled = members.filter(({ isAllNull }) => !isAllNull);
  if (filled.length === 0) return members.filter(({ isUntyped }) => !isUntyped);
  // A list or struct of NULLs is still a value, so its type counts, unless it is a flat list among other lists.
  const areLists = filled.every(({ stored }) => stored.kind === 'list');
  return members.filter(
    ({ isAllNull, stored }) =>
      !isAllNull || !(stored.kind === 'scalar' || (areLists && sqlTypeOf(stored).kind === 'array')),
  );
}

function hasZone(type: SqlType): boolean {
  return (type.kind === 'array' ? type.element : type).kind === 'timestamptz';
}

function guardOf(table: string, { name, isMisleading, dateLimit }: ParquetColumn): ScalarGuard {
  return (value, storedType) => {
    // `greatest(x)` equals x, but hides the column's misleading statistics from DuckDB, which then skips no row groups.
    const opaque = isMisleading && storedType !== 'VARIANT' ? `greatest(${value})` : value;
    return dateLimit && /^(DATE|TIMESTAMP)\b/.test(storedType)
      ? withinLimit(opaque, dateLimit, `column "${name}" of "${table}"`)
      : opaque;
  };
}

function tableColumn(table: string, { name, members }: Aligned<ParquetColumn>, type: SqlType): FileColumn {
  const column = {
    name,
    type,
    nullable: true,
    distinctValues: members[1] ? undefined : members[0]?.distinctValues,
  };
  if (!members.some(({ isRounded }) => isRounded)) return column;
  const message = `column "${name}" of "${table}" holds decimals of over 38 digits, which nirv cannot read from Parquet`;
  const hint = 'Leave the column out of the query, or write it as text.';
  return { ...column, refusal: new NirvError(SqlState.numericValueOutOfRange, message, { hint }) };
}
