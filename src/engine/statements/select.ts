/** The three ways in which a SELECT gets its rows: a cached result, a cached plan, or a new plan. */
import { Readable } from 'node:stream';
import type { RecordBatch } from 'apache-arrow';
import type { SelectStmt } from 'libpg-query';
import type { ReadContext, WireRows } from '../../connectors/contract.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Field, SqlType } from '../../sql/types/sql-type.js';
import { UTC, type TimeZone } from '../../sql/values/time-zone.js';
import type { CachedPlan, Run } from '../cache/plan-cache.js';
import type { Notice } from '../interface.js';
import type { StatementContext } from './context.js';
import { bindAndResolve, fieldsOf, planSelect, runPlan } from './query.js';
import { routeToCluster } from './route-to-cluster.js';

export type Chunk = RecordBatch | WireRows;

/** Nothing runs until the chunks are read. */
export interface Rows {
  readonly columns: readonly Field[];
  readonly chunks: AsyncIterable<Chunk>;
}

export interface Shortcuts {
  /** Whether the client can take a source's wire rows undecoded. */
  readonly relays: boolean;
  /** Present when the query's plan may be kept. */
  readonly run?: Run;
  readonly cachesResults: boolean;
}

function holdsInstant(type: SqlType): boolean {
  return type.kind === 'array' ? holdsInstant(type.element) : type.kind === 'timestamptz';
}

/**
 * Whether the source's text rows are what the client expects. The source prints a `timestamptz` in UTC, which is
 * wrong for a session in another zone. A query with no columns is sent with a dummy one.
 */
function printsAlike(columns: readonly Field[], zone: TimeZone): boolean {
  return columns.length > 0 && (zone === UTC || !columns.some(({ type }) => holdsInstant(type)));
}

export function rowsOfCachedPlan(
  { columns, reading }: CachedPlan,
  context: ReadContext,
  relays: boolean,
  zone: TimeZone,
): Rows {
  const relayed = relays && printsAlike(columns, zone) ? reading.relay?.(context) : undefined;
  return { columns, chunks: relayed ?? reading.read(context) };
}

export function counted({ columns, chunks }: Rows, counts: { rows: number }): Rows {
  async function* each(): AsyncIterable<Chunk> {
    for await (const chunk of chunks) {
      counts.rows += chunk.numRows;
      yield chunk;
    }
  }
  return { columns, chunks: each() };
}

/** Whether a cached plan failed because its tables have changed. The query is then planned anew. */
export function isOutdated(error: unknown): boolean {
  return (
    error instanceof NirvError && (error.code === SqlState.schemaChanged || /^(0A|26|42)/.test(error.code))
  );
}

export async function rowsOfSelect(
  select: SelectStmt,
  context: StatementContext,
  { relays, run, cachesResults }: Shortcuts,
): Promise<Rows> {
  const { sources, results, plans } = context.services;
  const { bound, binding } = await bindAndResolve(select, context);
  const columns = fieldsOf(outputColumns(bound));

  const place = cachesResults ? results.placeFor(bound, sources, binding) : undefined;
  if (place?.found) {
    for (const { message, hint } of place.found.notices) context.notice(message, hint);
    return { columns, chunks: Readable.from(place.found.batches) };
  }
  const routed = await routeToCluster(bound, context);
  const plan = planSelect(routed.plan, context);
  if (place) {
    const notices: Notice[] = [];
    const notice = (message: string, hint?: string): void => {
      notices.push({ message, hint });
      context.notice(message, hint);
    };
    return { columns, chunks: place.fill(runPlan(plan, { ...context, notice }).batches, notices) };
  }

  const { batches, reader } = runPlan(plan, context);
  const { remainder } = plan;
  if (remainder.kind !== 'fragment') return { columns, chunks: batches };
  if (run && routed.note === undefined)
    plans.learn(select, binding, bound, sources.get(remainder.connector), run);
  const relayed =
    relays && printsAlike(columns, binding.zone) ? reader.relay(remainder, context.signal) : undefined;
  return { columns, chunks: relayed ?? batches };
}
