import type { CallContext } from '../../connectors/contract.js';
import { didYouMean, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { Table } from '../../sql/table.js';
import type { Source, Sources } from '../dispatcher/sources.js';
import type { ResolvedTable } from '../planner/binder/environment.js';
import type { TableReference } from '../planner/table-references.js';

const MOST_REMEMBERED = 10_000;
const MOST_LISTED = 8;

/** Turns names into tables. It remembers each description, so that a connector need only confirm it. */
export class TableResolver {
  private readonly remembered = new Map<string, Table>();

  constructor(private readonly sources: Sources) {}

  async resolve(
    reference: TableReference,
    searchPath: readonly string[],
    context: CallContext,
  ): Promise<ResolvedTable> {
    const name = reference.path.join('.');
    if (reference.source === 'pg_catalog' || reference.source === 'information_schema')
      throw unsupported(`the catalog table ${reference.source}.${name}`);
    if (reference.source !== undefined) {
      const source = this.sources.get(reference.source);
      const table = await this.describe(source, reference, context);
      if (table) return { connector: source.name, table };
      throw new NirvError(SqlState.undefinedTable, `table "${name}" does not exist in ${source.name}`, {
        hint: await nearTables(source, name, context),
      });
    }
    for (const [first = '', ...schemas] of searchPath.map((entry) => entry.split('.'))) {
      const source = this.sources.all.find((each) => each.name === first);
      const table =
        source &&
        (await this.describe(source, { ...reference, path: [...schemas, ...reference.path] }, context));
      if (table) return { connector: source.name, table };
    }
    throw new NirvError(SqlState.undefinedTable, `relation "${name}" does not exist`, {
      hint: `Name a table with its connector, as in ${this.sources.all[0]?.name ?? 'shop'}.${name}. ${this.sources.listing()}`,
    });
  }

  private async describe(
    { name, connector }: Source,
    { path, options }: TableReference,
    context: CallContext,
  ): Promise<Table | undefined> {
    const known = connector.tableOptions ?? [];
    const stray = Object.keys(options).find((option) => !known.includes(option));
    if (stray !== undefined) {
      throw new NirvError(SqlState.invalidParameterValue, `source "${name}" has no option "${stray}"`, {
        hint:
          didYouMean(stray, known) ??
          (known.length > 0 ? `Its options are: ${known.join(', ')}.` : 'It takes no options.'),
      });
    }
    const key = JSON.stringify([name, path, options]);
    const table = await connector.describe({ path, options }, context, this.remembered.get(key));
    this.remembered.delete(key);
    if (table) this.remembered.set(key, table);
    const [oldest] = this.remembered.keys();
    if (oldest !== undefined && this.remembered.size > MOST_REMEMBERED) this.remembered.delete(oldest);
    if (table?.columns.length === 0)
      throw unsupported(`a table with no columns, as ${name}.${table.name} is,`);
    return table;
  }
}

async function nearTables(
  { connector }: Source,
  name: string,
  context: CallContext,
): Promise<string | undefined> {
  const tables = await connector.listTables(context).catch(() => undefined);
  const names = tables?.map((table) =>
    table.schema === undefined ? table.name : `${table.schema}.${table.name}`,
  );
  if (!names) return undefined;
  if (names.length === 0) return 'It has no tables.';
  return (
    didYouMean(name, names) ??
    `Its tables are: ${names.slice(0, MOST_LISTED).join(', ')}${names.length > MOST_LISTED ? ', …' : '.'}`
  );
}
