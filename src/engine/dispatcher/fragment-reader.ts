import type { DataType, RecordBatch } from 'apache-arrow';
import type { Batches, ReadContext, Reading, Reservation, WireRows } from '../../connectors/contract.js';
import { arrowType } from '../../sql/arrow/schema.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Trace } from '../activity/activity.js';
import type { Progress } from '../interface.js';
import { sourceTimeout, type Source, type Sources } from '../sources/sources.js';
import { TimeLimit } from './time-limit.js';
import type { TimeSlicer } from './time-slicer.js';

/** The figures of one fragment's read, for EXPLAIN ANALYZE and for progress reports. */
export interface FragmentReport {
  /** What the source was last asked. */
  description: string;
  reads: number;
  rows: number;
  bytes: number;
  milliseconds: number;
  finished: boolean;
  /** What was done about join keys. */
  readonly notes: string[];
}

/** How to get a plan's rows from its source. A bare scan needs no offer. */
export function requestFor(
  plan: Plan,
  { name, connector }: Source,
): Reading & { readonly description: string } {
  const offer = connector.offer?.(plan);
  if (offer && offer.answer !== 'no') return offer;
  if (plan.kind !== 'scan')
    throw new NirvError(SqlState.internalError, `source "${name}" refused a plan that it had accepted`);
  const columns = plan.columns.map(({ source }) => source);
  return {
    description: `${plan.table.name} (${columns.map((column) => column.name).join(', ')})`,
    read: (context) => connector.scan(plan.table, columns, context),
  };
}

/** Columns are copied as raw memory, so one in another layout would give wrong values rather than an error. */
function checkLayout(batch: RecordBatch, plan: Plan, source: string): void {
  outputColumns(plan).forEach(({ name, type }, index) => {
    const [given, wanted] = [batch.data.children[index]?.type, arrowType(type)];
    const text = (each: DataType | undefined): string => String(each as { toString(): string } | undefined);
    if (text(given) === text(wanted)) return;
    throw new NirvError(
      SqlState.sourceError,
      `source "${source}" gave column "${name}" as ${text(given)}, not ${text(wanted)}`,
    );
  });
}

/** A source's data error without its text, which might quote a value from a row that the user may not see. */
function withoutValues(cause: unknown, { name }: Source): unknown {
  const code = cause instanceof NirvError ? cause.code : SqlState.sourceError;
  if (/^(08|28|40|5)/.test(code) || code === SqlState.divisionByZero) return cause;
  return new NirvError(code, `source "${name}" could not read or compute a value`, {
    hint: 'The table has a row filter or a mask, so the value is not shown.',
    cause,
  });
}

/** One query's reads at its sources: their connections, their time limits and their counts. */
export class FragmentReader {
  readonly reports = new Map<number, FragmentReport>();
  /** What each connector has counted. */
  readonly usage = new Map<string, Record<string, number>>();
  private readonly reservations = new Map<string, Reservation>();

  constructor(
    private readonly sources: Sources,
    private readonly slicer: TimeSlicer,
    private readonly context: Pick<ReadContext, 'signal' | 'notice' | 'timeZone'>,
    private readonly fragments: readonly PlanOf<'fragment'>[],
    private readonly onProgress?: (progress: Progress) => void,
    private readonly trace?: Trace,
  ) {}

  /**
   * Reserves one connection at each source. Sources are taken in name order, so two queries cannot deadlock on the
   * pools.
   */
  async reserve(needsSnapshot: (connector: string) => boolean): Promise<void> {
    for (const name of [...new Set(this.fragments.map(({ connector }) => connector))].sort()) {
      const reservation = await this.sources
        .get(name)
        .connector.reserve?.({ snapshot: needsSnapshot(name) }, this.context);
      if (reservation) this.reservations.set(name, reservation);
    }
  }

  report({ id, connector }: PlanOf<'fragment'>): FragmentReport {
    const report = this.reports.get(id) ?? {
      description: '',
      reads: 0,
      rows: 0,
      bytes: 0,
      milliseconds: 0,
      finished: false,
      notes: [],
    };
    if (!this.reports.has(id)) this.trace?.reads.push({ source: connector, counts: report });
    this.reports.set(id, report);
    return report;
  }

  contextFor(connector: string, signal: AbortSignal, countBytes: (bytes: number) => void): ReadContext {
    const usage = this.usage.get(connector) ?? {};
    this.usage.set(connector, usage);
    this.trace?.sources.add(connector);
    const notice = this.trace?.restricted.has(connector) ? (): void => undefined : this.context.notice;
    const timeZone = this.trace?.zoneAt(connector, this.context.timeZone) ?? this.context.timeZone;
    return { notice, signal, timeZone, usage, countBytes, reservation: this.reservations.get(connector) };
  }

  /** Reads the fragment, or a narrower plan with the same columns. */
  async *read(fragment: PlanOf<'fragment'>, plan: Plan, signal: AbortSignal): Batches {
    const request = requestFor(plan, this.sources.get(fragment.connector));
    let checked = false;
    for await (const batch of this.metered(
      fragment,
      request.description,
      (context) => request.read(context),
      signal,
    )) {
      if (!checked) checkLayout(batch, plan, fragment.connector);
      checked = true;
      yield batch;
    }
  }

  /** The fragment's rows as its source's own wire messages. Undefined when the connector cannot relay them. */
  relay(fragment: PlanOf<'fragment'>, signal: AbortSignal): AsyncIterable<WireRows> | undefined {
    const { description, relay } = requestFor(fragment.plan, this.sources.get(fragment.connector));
    return relay && this.metered(fragment, description, relay, signal);
  }

  /** Marks a fragment as read. After a source's last fragment, its connection returns to the pool. */
  async finish(fragment: PlanOf<'fragment'>): Promise<void> {
    this.report(fragment).finished = true;
    this.progress();
    const busy = this.fragments.some(
      (other) => other.connector === fragment.connector && !this.reports.get(other.id)?.finished,
    );
    if (!busy) await this.release(fragment.connector);
  }

  async close(): Promise<void> {
    await Promise.all([...this.reservations.keys()].map((name) => this.release(name)));
  }

  private async *metered<T extends { readonly numRows: number }>(
    fragment: PlanOf<'fragment'>,
    description: string,
    read: (context: ReadContext) => AsyncIterable<T>,
    signal: AbortSignal,
  ): AsyncIterable<T> {
    const source = this.sources.get(fragment.connector);
    const limit = new TimeLimit([signal], source.querySeconds, () => sourceTimeout(source));
    const report = this.report(fragment);
    const start = performance.now();
    try {
      Object.assign(report, { description, reads: report.reads + 1 });
      const context = this.contextFor(source.name, limit.signal, (bytes) => (report.bytes += bytes));
      for await (const chunk of limit.metered(read(context))) {
        report.rows += chunk.numRows;
        this.progress();
        yield chunk;
        await this.slicer.after(this.context.signal, report.rows);
      }
    } catch (error) {
      if (this.trace?.restricted.has(source.name)) throw withoutValues(error, source);
      if (error instanceof NirvError) throw error;
      throw new NirvError(
        SqlState.sourceError,
        `source "${source.name}" failed: ${error instanceof Error ? error.message : String(error)}`,
        { cause: error },
      );
    } finally {
      limit.dispose();
      report.milliseconds += performance.now() - start;
    }
  }

  private async release(connector: string): Promise<void> {
    const reservation = this.reservations.get(connector);
    this.reservations.delete(connector);
    await reservation?.release();
  }

  private progress(): void {
    if (!this.onProgress) return;
    const total = (count: (report: FragmentReport) => number): number =>
      [...this.reports.values()].reduce((sum, report) => sum + count(report), 0);
    this.onProgress({
      rows: total(({ rows }) => rows),
      bytes: total(({ bytes }) => bytes),
      fragments: this.fragments.length,
      finishedFragments: total(({ finished }) => Number(finished)),
    });
  }
}
