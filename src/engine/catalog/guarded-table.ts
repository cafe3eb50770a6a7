/** Describes a table for a user, without revealing anything about a table that the user may not see. */
import type { TableRequest } from '../../connectors/contract.js';
import type { Access, Restriction } from '../../security/access.js';
import { asNirvError, NirvError } from '../../sql/errors.js';
import type { Source } from '../sources/sources.js';
import type { Notice } from '../interface.js';
import { parsePolicy } from '../parser/view.js';
import type { Policies, Policy, ResolvedTable, View } from '../planner/binder/environment.js';
import { resolveTables, type TableReference } from '../planner/table-references.js';
import { describeTable, type NamingContext } from './describe-table.js';
import { objectsOf, tableDenied, verdictOn } from './guard.js';

type Resolve = (reference: TableReference) => Promise<ResolvedTable>;

/**
 * The errors that may be shown as they are: they concern the connection or the statement. Any other may quote a
 * file's contents.
 */
const SAFE_ERRORS = /^(08|28|53|57|42501)/;

async function policiesOf({ filters, masks }: Restriction, resolve: Resolve): Promise<Policies> {
  const policyOf = async (sql: string): Promise<Policy> => {
    const statement = await parsePolicy(sql);
    return { statement, table: await resolveTables(statement.syntax, [], resolve) };
  };
  return {
    filters: await Promise.all(filters.map((list) => Promise.all(list.map(policyOf)))),
    masks: new Map(
      await Promise.all(
        Object.entries(masks).map(async ([column, sql]) => [column, await policyOf(sql)] as const),
      ),
    ),
  };
}

/** Undefined when there is no such table, or the user may not know of it. `resolve` finds the tables that policies read. */
export async function guardedTable(
  source: Source,
  request: TableRequest,
  access: Access,
  context: NamingContext,
  resolve: Resolve,
): Promise<ResolvedTable | undefined> {
  const name = request.path.join('.');
  // Options could rename a masked column. And whether a file can be read with given options would reveal something of
  // its hidden values.
  const refuseOptions = (): NirvError =>
    tableDenied(source.name, name, 'A table with a row filter or a mask takes no options.');
  const hasOptions = Object.keys(request.options).length > 0;
  if (hasOptions && !access.seesAll(source.name)) {
    const plain = await guardedTable(
      source,
      { ...request, options: {} },
      access,
      { ...context, notice: () => undefined },
      resolve,
    ).catch(() => null);
    if (plain === undefined) return undefined;
    if (plain?.guard?.policies) throw refuseOptions();
  }
  const notices: Notice[] = [];
  const quiet = {
    ...context,
    notice: (message: string, hint?: string) => void notices.push({ message, hint }),
  };
  const table = await describeTable(source, request, quiet).catch((cause: unknown) => {
    const { code } = asNirvError(cause);
    if (access.seesAll(source.name)) throw cause;
    const isNamed = access.has('Read', source.name, [name]) || access.has('Write', source.name, [name]);
    if (!isNamed && !/^(08|57)/.test(code)) return undefined;
    if (SAFE_ERRORS.test(code) || source.type === 'Views') throw cause;
    throw new NirvError(code, `table ${source.name}.${name} could not be read`, {
      hint: 'Someone who may read all of the source is told why.',
      cause,
    });
  });
  if (!table) return undefined;

  const isBare = table.schema === undefined || table.madeOf !== undefined || request.path.length === 1;
  const inDefault =
    isBare ||
    (await describeTable(source, { path: [table.name], options: {} }, quiet))?.schema === table.schema;
  const { mayRead, mayWrite, restriction } = verdictOn(source, objectsOf(table, inDefault), access);
  if (!mayRead && !mayWrite) return undefined;
  if (restriction && hasOptions) throw refuseOptions();
  const isOpen =
    access.seesAll(source.name) ||
    (mayRead && !restriction && (table.madeOf?.length ?? 1) === 1 && !/[*?[{]/.test(name));
  if (isOpen) for (const { message, hint } of notices) context.notice(message, hint);
  if (restriction) context.trace?.restrict(table.isView ? (table as View).sources : [source.name]);
  return {
    connector: source.name,
    table,
    guard: { mayRead, mayWrite, policies: restriction && (await policiesOf(restriction, resolve)) },
  };
}
