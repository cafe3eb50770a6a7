/** The config's views, as a source that only describes. The binder puts each one's query in its place. */
import type { Batches, CallContext, Connector, TableRequest } from '../../connectors/contract.js';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { TableName } from '../../sql/plan/table.js';
import { UTC } from '../../sql/values/time-zone.js';
import type { Sources } from '../sources/sources.js';
import type { EngineConfig } from '../interface.js';
import { bodyOf, type Statement } from '../parser/statement.js';
import { parseView } from '../parser/view.js';
import type { View } from '../planner/binder/environment.js';
import { bindStatement } from '../planner/binder/query.js';
import { connectorsOf } from '../planner/context.js';
import { resolveTables } from '../planner/table-references.js';
import { VIEW_SCHEMA } from '../server-identity.js';
import type { NamingContext } from './describe-table.js';
import { resolveTable } from './resolve-table.js';

export class ViewConnector implements Connector<View> {
  private readonly parsed = new Map<string, Statement>();

  constructor(
    private readonly config: Pick<EngineConfig, 'views' | 'limits'>,
    private readonly sources: () => Sources,
  ) {}

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve(Object.keys(this.config.views).map((name) => ({ name })));
  }

  async describe({ path }: TableRequest, given: CallContext): Promise<View | undefined> {
    const name = path.join('.');
    if (!Object.hasOwn(this.config.views, name)) return undefined;
    const { sources = this.sources(), withinViews = [] } = given as NamingContext;
    if (withinViews.includes(name))
      throw new NirvError(
        SqlState.invalidObjectDefinition,
        `view "${name}" reads itself: ${[...withinViews, name].join(' → ')}`,
      );
    const statement = this.parsed.get(name) ?? (await parseView(present(this.config.views[name]).sql));
    this.parsed.set(name, statement);
    const context: NamingContext = { ...given, withinViews: [...withinViews, name] };
    const table = await resolveTables(statement.syntax, [], (reference) =>
      resolveTable(reference, sources, [VIEW_SCHEMA], context),
    );
    try {
      // The view is bound only to learn its columns, which depend on no session's settings.
      const plan = bindStatement(present(bodyOf(statement.syntax, 'SelectStmt')), {
        statement,
        table,
        limits: this.config.limits,
        zone: UTC,
        user: '',
        searchPath: [],
        transactionStart: 0n,
        statementStart: 0n,
        parameterTypes: [],
        settings: new Map(),
        setting: () => '0',
        configure: () => '',
        variable: () => undefined,
        functions: (source) => sources.functions(source),
      });
      const columns = outputColumns(plan).map((column) => ({
        name: column.name,
        type: column.type,
        nullable: true,
      }));
      const twice = columns.find(
        (column, index) => columns.findIndex((each) => each.name === column.name) < index,
      );
      if (twice)
        throw new NirvError(SqlState.duplicateColumn, `column "${twice.name}" specified more than once`);
      return { name, columns, isView: true, definition: { statement, table }, sources: connectorsOf(plan) };
    } catch (thrown) {
      const { code, message, hint, detail } = asNirvError(thrown);
      throw new NirvError(code, `view "${name}": ${message}`, { hint, detail, cause: thrown });
    }
  }

  scan(): Batches {
    throw new NirvError(SqlState.internalError, 'internal error: a view was not expanded');
  }
}
