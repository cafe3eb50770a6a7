/** CREATE TABLE AS into a new file, and DROP TABLE of one. Nothing changes for readers until the commit. */
import { posix } from 'node:path';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { NewTable, RowChange } from '../../sql/plan/change.js';
import type { Table } from '../../sql/plan/table.js';
import { parseBoolean } from '../../sql/types/kinds/bool.js';
import type { Batches, CallContext, Connector, ConnectorHost, ReadContext } from '../contract.js';
import type { Writer, WriteTransaction, Written } from '../writing.js';
import { findFiles, namesOf } from './find-files.js';
import { splitFileName } from './formats.js';
import { loggedTableAround } from './logged-tables.js';
import type { Draft, Entry, Storage } from './storage/storage.js';
import { explainSystemError } from './system-error.js';
import { writeCsv, writeParquet } from './write-formats.js';

interface NewFile {
  readonly name: string;
  readonly format: 'csv' | 'parquet';
  readonly spreadsheetSafe: boolean;
}

function refuse(): never {
  throw unsupported('changing the rows of a file', {
    hint: 'Write a new one, with CREATE TABLE … AS SELECT.',
  });
}

function invalid(message: string): never {
  throw new NirvError(SqlState.invalidParameterValue, message);
}

/** A name with no extension gets that of its format. */
function fullName({ schema, name, options }: Pick<NewTable, 'schema' | 'name' | 'options'>): string {
  const given = schema === undefined ? name : `${schema}.${name}`;
  return splitFileName(given) ? given : `${given}.${options.format?.toLowerCase() ?? 'csv'}`;
}

function fileFor(table: NewTable): NewFile {
  const [name, { options }] = [fullName(table), table];
  const format = /\.(csv|parquet)$/i.exec(name)?.[1]?.toLowerCase();
  if (format !== 'csv' && format !== 'parquet')
    throw unsupported(`writing "${name}"`, { hint: 'nirv writes .csv and .parquet files.' });
  if ((options.format?.toLowerCase() ?? format) !== format)
    invalid(`"${name}" is not the name of a ${options.format ?? ''} file`);
  const spreadsheetSafe =
    parseBoolean(options.spreadsheet_safe ?? 'off') ?? invalid('spreadsheet_safe takes true or false');
  if (spreadsheetSafe && format !== 'csv') invalid('spreadsheet_safe is an option of CSV files');
  return { name, format, spreadsheetSafe };
}

/** Refuses a change within a table that has a log: its readers would miss a new file, and fail on a removed one. */
async function checkNotLogged(name: string, folder: Entry): Promise<void> {
  const table = await loggedTableAround(folder, posix.basename(name));
  if (table === undefined) return;
  throw unsupported(`changing "${name}", in the folder of ${table},`, {
    hint: "nirv does not keep the table's log. Use another folder.",
  });
}

/** The file that a table's name stands for, if that is one file's whole name or stem and no folder or pattern. */
async function soleFile(storage: Storage, name: string): Promise<Entry | undefined> {
  const [file, another] = (await findFiles(storage, name))?.files ?? [];
  return file && !another && [file.name, splitFileName(file.name)?.stem].includes(name) ? file : undefined;
}

class FileTransaction implements WriteTransaction {
  readonly rowKey = refuse;
  readonly run = refuse;
  readonly truncate = refuse;
  readonly savepoint = refuse;
  private made?: NewFile & { readonly draft: Draft; readonly replaces: boolean };
  private isFilled = false;
  private dropped?: { readonly name: string; readonly folder: Entry };

  constructor(
    readonly connector: Connector,
    private readonly storage: Storage,
    private readonly host: ConnectorHost,
  ) {}

  async create(table: NewTable, _: CallContext, replaces?: Table): Promise<Table> {
    const { columns, primaryKey, unique } = table;
    if (
      primaryKey ||
      unique.length > 0 ||
      columns.some((each) => !each.nullable || each.default !== undefined)
    )
      throw unsupported('a constraint or a default in a file');
    const old = replaces && (await soleFile(this.storage, replaces.name));
    if (replaces && !old) throw unsupported('replacing anything but one file');
    const file = fileFor(old ? { ...table, schema: undefined, name: old.name } : table);
    const folder = await this.storage.stat(posix.dirname(file.name));
    if (folder?.kind !== 'folder' || /^\.|\0/.test(posix.basename(file.name)))
      invalid(`"${file.name}" is not a file's name in a folder that exists`);
    await checkNotLogged(file.name, folder);
    const draft = await this.storage.write(folder, posix.basename(file.name));
    this.made = { ...file, draft, replaces: replaces !== undefined };
    return { name: file.name, columns };
  }

  async *apply(
    { columns, returning }: RowChange,
    rows: Batches,
    context: ReadContext,
  ): AsyncIterable<Written> {
    const { made } = this;
    if (!made || this.isFilled || returning.length > 0) refuse();
    try {
      const count = await (made.format === 'csv'
        ? writeCsv(made.draft.localPath, columns, rows, made.spreadsheetSafe)
        : writeParquet(made.draft.localPath, columns, rows, this.host, context));
      this.isFilled = true;
      yield { count };
    } catch (error) {
      throw explainSystemError(error, made.name, 'write');
    }
  }

  async drop(tables: readonly Table[]): Promise<void> {
    const [only, other] = tables;
    const file = only && (await soleFile(this.storage, only.name));
    if (!file || other) throw unsupported('dropping anything but one file, by its exact name,');
    const folder = present(await this.storage.stat(posix.dirname(file.name)));
    await checkNotLogged(file.name, folder);
    this.dropped = { name: file.name, folder };
  }

  async commit(): Promise<void> {
    const { made, dropped } = this;
    try {
      if (dropped) await this.storage.remove(dropped.folder, posix.basename(dropped.name));
      if (made && !(await made.draft.publish(made.replaces)))
        throw new NirvError(SqlState.duplicateTable, `file "${made.name}" already exists`);
    } catch (error) {
      throw explainSystemError(error, made?.name ?? dropped?.name ?? '', 'write');
    } finally {
      await this.rollBack();
    }
  }

  async rollBack(): Promise<void> {
    await this.made?.draft.discard();
  }
}

export function fileWriter(
  connector: Connector,
  openStorage: () => Promise<Storage>,
  host: ConnectorHost,
): Writer {
  return {
    definesAlone: true,
    tableOptions: ['format', 'spreadsheet_safe'],
    namesFor(table) {
      const name = posix.normalize(fullName({ ...table, options: {} }));
      return namesOf({ name, path: name }, '.');
    },
    accepts: () => false,
    begin: async () => new FileTransaction(connector, await openStorage(), host),
  };
}
