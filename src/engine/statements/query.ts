/** A SELECT from syntax to rows: describe its tables, bind, plan, dispatch. */
import type { Node, SelectStmt } from 'libpg-query';
import type { Batches, Connector } from '../../connectors/contract.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { nodesOf } from '../../sql/plan/traverse.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import { resolveTable } from '../catalog/resolve-table.js';
import { dispatch } from '../dispatcher/dispatch.js';
import { FragmentReader } from '../dispatcher/fragment-reader.js';
import type { BindContext } from '../planner/binder/environment.js';
import { bindStatement } from '../planner/binder/query.js';
import { connectorsOf, plannerContext } from '../planner/context.js';
import { planQuery, type QueryPlan } from '../planner/planner.js';
import { resolveTables } from '../planner/table-references.js';
import { TEMPORARY_SCHEMA } from '../server-identity.js';
import type { StatementContext } from './context.js';

/**
 * Turns a stack overflow into a clear error. The binder and the rules recurse, so a deeply nested statement can cause
 * one.
 */
export function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof RangeError && /call stack/.test(error.message))) throw error;
    throw new NirvError(SqlState.statementTooComplex, 'the statement nests too deeply');
  }
}

export function fieldsOf(columns: readonly Field[]): Field[] {
  return columns.map(({ name, type, nullable }) => ({ name, type, nullable }));
}

export async function bindSelect(select: SelectStmt, context: StatementContext): Promise<Plan> {
  return (await bindAndResolve(select, context)).bound;
}

/** Binds a SELECT. Also returns the binder's context, with which the plan cache can bind it again. */
export async function bindAndResolve(
  select: SelectStmt,
  context: StatementContext,
): Promise<{ bound: Plan; binding: BindContext }> {
  const binding = await resolveNames([{ SelectStmt: select }], context);
  const bound = guarded(() => bindStatement(select, binding));
  checkSources(bound, context);
  return { bound, binding };
}

/** Describes every table that the syntax names. A temporary table hides any other of its name. */
export async function resolveNames(syntax: readonly Node[], context: StatementContext): Promise<BindContext> {
  const { binding } = context;
  const { sources } = context.services;
  const path = [
    ...(sources.all.some(({ name }) => name === TEMPORARY_SCHEMA) ? [TEMPORARY_SCHEMA] : []),
    ...binding.searchPath,
  ];
  const table = await resolveTables(syntax, binding.parameters ?? [], (reference) =>
    resolveTable(reference, sources, path, context),
  );
  context.signal.throwIfAborted();
  return { ...binding, table };
}

export function checkSources(plan: Plan, { services }: StatementContext): void {
  const connectors = connectorsOf(plan);
  if (connectors.length > 1 && !services.config.dispatcher.enable_cross_connector_joins) {
    throw new NirvError(
      SqlState.featureNotSupported,
      `this query reads from several sources: ${connectors.join(', ')}`,
      {
        hint: 'Set dispatcher.enable_cross_connector_joins = true to allow it.',
      },
    );
  }
}

/** The source's time zone for this statement. Tells the client when a policy makes that UTC and not the client's own. */
export function zoneWithNotice(
  source: string,
  what: string,
  { trace, binding, notice }: StatementContext,
): TimeZone {
  const zone = trace.zoneAt(source, binding.zone);
  if (zone !== binding.zone)
    notice(
      `under a row filter or a mask, the ${what} of source "${source}" run in UTC, not in ${binding.zone.name}`,
    );
  return zone;
}

export function planSelect(
  bound: Plan,
  context: StatementContext,
  observe?: (rule: string, plan: Plan) => void,
): QueryPlan {
  const { services, pushdown } = context;
  if (context.trace.inUtc.size > 0)
    for (const node of nodesOf(bound))
      if (node.kind === 'scan' && node.table.readsByZone) zoneWithNotice(node.connector, 'views', context);
  const planner = plannerContext((name) => services.sources.get(name).connector);
  return guarded(() => planQuery(bound, planner, pushdown, observe));
}

/** Nothing runs until the batches are read. The reader keeps the count of what each source did. */
export function runPlan(
  plan: QueryPlan,
  context: StatementContext,
): { batches: Batches; reader: FragmentReader } {
  const { sources, database, admission } = context.services;
  const reader = new FragmentReader(
    sources,
    admission.slicer,
    { signal: context.signal, notice: context.notice, timeZone: context.binding.zone },
    [...plan.fragments.keys()],
    context.onProgress,
    context.trace,
  );
  const connector = (name: string): Connector => sources.get(name).connector;
  return { batches: dispatch(plan, { connector, database, reader, signal: context.signal }), reader };
}
