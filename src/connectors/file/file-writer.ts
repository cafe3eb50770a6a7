/** CREATE TABLE AS into a file. It is written under a hidden name, and takes its own only when it is whole. */
import { randomBytes } from 'node:crypto';
import { link, open, readdir, rename, rm, stat, unlink } from 'node:fs/promises';
import { basename, dirname, join, posix } from 'node:path';
import type { NewTable, RowChange } from '../../sql/plan/change.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { Table } from '../../sql/plan/table.js';
import { parseBoolean } from '../../sql/values/text.js';
import type { Batches, CallContext, Connector, ConnectorHost, ReadContext } from '../contract.js';
import type { Writer, WriteTransaction, Written } from '../writing.js';
import type { BaseDirectory, Entry } from './base-directory.js';
import { findFiles, namesOf } from './find-files.js';
import { splitFileName } from './formats.js';
import { loggedTableAround } from './logged-tables.js';
import { errorCode, explainSystemError } from './system-error.js';
import { writeCsv, writeParquet } from './write-formats.js';

const DRAFT = /^\.nirv-draft-[\da-f]{16}$/;
/** A draft that has not been written to for this long was left by a crash. */
const ABANDONED_MS = 24 * 3600_000;

interface Draft {
  readonly name: string;
  readonly path: string;
  readonly draft: string;
  readonly format: 'csv' | 'parquet';
  readonly spreadsheetSafe: boolean;
  readonly replaces: boolean;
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

function fileFor(table: NewTable): Pick<Draft, 'name' | 'format' | 'spreadsheetSafe'> {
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

/** The table's own readers would miss a new file, and fail on one that has changed or gone. */
function checkNotLogged(name: string, folder: Entry): void {
  const table = loggedTableAround(join(folder.path, basename(name)));
  if (table === undefined) return;
  throw unsupported(`changing "${name}", in the folder of ${table},`, {
    hint: "nirv does not keep the table's log. Use another folder.",
  });
}

async function clearAbandoned(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((each) => DRAFT.test(each))) {
    const modified = await stat(join(folder, name)).then(({ mtimeMs }) => mtimeMs, Date.now);
    if (Date.now() - modified > ABANDONED_MS) await rm(join(folder, name), { force: true });
  }
}

class FileTransaction implements WriteTransaction {
  readonly rowKey = refuse;
  readonly run = refuse;
  readonly truncate = refuse;
  readonly savepoint = refuse;
  private made?: Draft;
  private isFilled = false;
  private dropped?: { readonly name: string; readonly path: string };

  constructor(
    readonly connector: Connector,
    private readonly base: BaseDirectory,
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
    const [old, another] = (replaces && (await findFiles(this.base, replaces.name))?.files) ?? [];
    if (replaces && (!old || another || ![old.name, splitFileName(old.name)?.stem].includes(replaces.name)))
      throw unsupported('replacing anything but one file');
    const file = fileFor(old ? { ...table, schema: undefined, name: old.name } : table);
    const folder = await this.base.find(posix.dirname(file.name));
    if (!folder?.stats.isDirectory() || /^\.|\0/.test(posix.basename(file.name)))
      invalid(`"${file.name}" is not a file's name in a folder that exists`);
    checkNotLogged(file.name, folder);
    await clearAbandoned(folder.path);
    const [path, draft] = [posix.basename(file.name), `.nirv-draft-${randomBytes(8).toString('hex')}`].map(
      (name) => join(folder.path, name),
    );
    this.made = { ...file, path: present(path), draft: present(draft), replaces: replaces !== undefined };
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
        ? writeCsv(made.draft, columns, rows, made.spreadsheetSafe)
        : writeParquet(made.draft, columns, rows, this.host, context));
      const file = await open(made.draft, 'r+');
      await file.sync().finally(() => file.close());
      this.isFilled = true;
      yield { count };
    } catch (error) {
      throw explainSystemError(error, made.name, 'write');
    }
  }

  /** Only a file that is named whole, or by its stem: never a folder or a pattern. */
  async drop(tables: readonly Table[]): Promise<void> {
    const [only, other] = tables;
    const [file, more] = (only && (await findFiles(this.base, only.name))?.files) ?? [];
    const names = file ? [file.name, splitFileName(file.name)?.stem] : [];
    if (!file || more || other || !names.includes(only?.name))
      throw unsupported('dropping anything but one file, by its exact name,');
    // A link goes, and not what it leads to.
    const folder = present(await this.base.find(posix.dirname(file.name)));
    checkNotLogged(file.name, folder);
    this.dropped = { name: file.name, path: join(folder.path, basename(file.name)) };
  }

  async commit(): Promise<void> {
    const { made, dropped } = this;
    try {
      if (dropped) await unlink(dropped.path);
      if (made) await publish(made);
    } catch (error) {
      throw explainSystemError(error, made?.name ?? dropped?.name ?? '', 'write');
    } finally {
      await this.rollBack();
    }
  }

  async rollBack(): Promise<void> {
    if (this.made) await unlink(this.made.draft).catch(() => undefined);
  }
}

/** A link, unlike a rename, fails if the name has been taken meanwhile. Some file systems have no links. */
async function publish({ name, draft, path, replaces }: Draft): Promise<void> {
  if (replaces) return rename(draft, path);
  try {
    await link(draft, path);
  } catch (error) {
    const isTaken = errorCode(error) === 'EEXIST' || (await readdir(dirname(path))).includes(basename(path));
    if (isTaken) throw new NirvError(SqlState.duplicateTable, `file "${name}" already exists`);
    await rename(draft, path);
  }
}

export function fileWriter(
  connector: Connector,
  openBase: () => Promise<BaseDirectory>,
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
    begin: async () => new FileTransaction(connector, await openBase(), host),
  };
}
