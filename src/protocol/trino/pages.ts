/** The answers to a Trino client. The one at a given number is the same each time, once its rows are there. */
import { INT8 } from '../../sql/types/sql-type.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Reply } from '../http/exchange.js';
import type { Job } from '../results/job.js';
import { withHint } from '../results/statements.js';
import { errorObject } from './errors.js';
import { cellText, columnOf } from './types.js';

const COUNTERS =
  'nodes totalSplits queuedSplits runningSplits completedSplits cpuTimeMillis wallTimeMillis queuedTimeMillis processedBytes physicalInputBytes peakMemoryBytes spilledBytes';

export interface Query {
  /** A statement starts when its first page is asked for, so that one sent twice runs once. */
  readonly begin: () => void;
  readonly changes: Readonly<Record<string, string>>;
  zone: TimeZone;
}

/** With no `index`, the answer to the statement itself. */
export async function pageOf(job: Job, query: Query, origin: string, index?: number): Promise<Reply> {
  const { id, error, command, changed } = job;
  const hasRows = index !== undefined && !error && index < job.pages.length;
  const isLast = index !== undefined && job.hasEnded && !hasRows;
  const isUpdate = isLast && !error && !job.columns;
  const columns = isUpdate
    ? changed === undefined
      ? []
      : [{ name: 'rows', type: INT8, nullable: false }]
    : job.columns;
  const rows = hasRows
    ? await job.values(index)
    : isUpdate && changed !== undefined
      ? [[BigInt(changed)]]
      : [];
  const state = index === undefined ? 'QUEUED' : !isLast ? 'RUNNING' : error ? 'FAILED' : 'FINISHED';
  const page = {
    id,
    infoUri: `${origin}/v1/query/${id}`,
    nextUri: isLast ? undefined : `${origin}/v1/statement/executing/${id}/${(index ?? 0) + Number(hasRows)}`,
    columns: index === undefined ? undefined : columns?.map(columnOf),
    stats: {
      ...Object.fromEntries(COUNTERS.split(' ').map((name) => [name, 0])),
      state,
      queued: state === 'QUEUED',
      scheduled: state !== 'QUEUED',
      elapsedTimeMillis: (job.endedAt ?? Date.now()) - job.startedAt,
      processedRows: job.rows,
    },
    error: isLast && error ? errorObject(error) : undefined,
    warnings: job.notices.map((notice) => ({
      warningCode: { code: 1, name: 'NOTICE' },
      message: withHint(notice),
    })),
    updateType: isUpdate ? command : undefined,
    updateCount: isUpdate ? changed : undefined,
  };
  job.isDelivered ||= isLast;
  const data = rows.map(
    (row) =>
      `[${columns?.map(({ type }, at) => cellText(row[at] ?? null, type, query.zone)).join(',') ?? ''}]`,
  );
  return {
    headers: isLast ? query.changes : {},
    body: JSON.stringify(page).replace(/}$/, () => (data.length > 0 ? `,"data":[${data.join(',')}]}` : '}')),
  };
}
