import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { TEXT, typeName, type SqlType } from '../../../sql/types.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import { alignColumns, type Aligned } from '../align-columns.js';
import type { FileNotice } from '../data-file.js';
import type { DeclaredTypes } from '../declared-types.js';
import type { Assembly, FileColumn, FileScan } from '../file-table.js';
import { columnValue, sqlTypeOf } from './column-value.js';
import { commonType } from './common-type.js';
import { PARQUET_ARGUMENTS, type ParquetColumn, type ParquetFile } from './load-parquet.js';

export function assembleParquet(
  table: string,
  files: readonly ParquetFile[],
  declared: DeclaredTypes,
): Assembly {
  const notices: FileNotice[] = [];
  const typed = alignColumns(files).map((aligned) => {
    const { name, members } = aligned;
    const stored = members.filter(({ isUntyped }) => !isUntyped).map((member) => sqlTypeOf(member.stored));
    const common = stored.reduce<SqlType | undefined>((a, b) => a && commonType(a, b), stored[0] ?? TEXT);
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
    return { ...aligned, column: tableColumn(table, aligned, wanted ?? common ?? TEXT) };
  });
  const scans = files.map(({ file, path, isCopy, columns }, index): FileScan => {
    const values = typed.map(({ byFile, column }) => {
      const own = byFile[index];
      return own && !own.isUntyped
        ? columnValue(quoteIdentifier(own.storedName), own.stored, column.type)
        : undefined;
    });
    const layout = JSON.stringify(
      columns.map(({ storedName, storedTypeName }) => [storedName, storedTypeName]),
    );
    return { reader: 'read_parquet', file, path, isCopy, arguments: PARQUET_ARGUMENTS, layout, values };
  });
  return { columns: typed.map(({ column }) => column), scans, notices };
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
