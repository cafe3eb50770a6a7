/** Starting statements, as the drivers' wire and the SQL API both do. */
import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { checkText, CLIENT_DIALECTS, splitStatements, type Client } from '../../engine/index.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import { swapCase } from '../../sql/values/letter-case.js';
import type { Desk } from '../results/desk.js';
import { newSecret, type HeldSession } from '../results/held-session.js';
import type { Job } from '../results/job.js';
import type { ParameterRows } from '../results/statements.js';
import { Words } from '../results/words.js';
import { Parameters } from './parameters.js';
import { SnowflakeStatements, status } from './statements.js';
import { Layout } from './types.js';

const REMEMBERED_REQUESTS = 100_000;
const CANCEL = /^\s*select\s+system\$cancel_query\s*\(\s*'([\w-]*)'\s*\)\s*;?\s*$/i;

const keyOf = ({ identity }: Client, id: string): string =>
  createHash('sha256')
    .update(JSON.stringify([identity.user, id]))
    .digest('base64');

export interface Request {
  readonly sql: string;
  readonly rows: () => ParameterRows;
  /** A second request with the same id gets the first one's job. */
  readonly id?: string;
  /** How many statements the client means to send. 0 is any number. */
  readonly count: number;
  readonly describesOnly?: boolean;
  readonly seconds?: number;
  readonly parameters?: Readonly<Record<string, unknown>>;
}

export interface Query {
  /** It opens the chunks to a process that has no session. */
  readonly key: string;
  readonly client: Client;
  readonly parts: Job[];
  readonly binds: number;
  layout?: Promise<Layout>;
}

export class Queries {
  private readonly known = new WeakMap<Job, Query>();
  private readonly byRequest = new LRUCache<string, string>({ max: REMEMBERED_REQUESTS });

  constructor(readonly desk: Desk) {}

  find(id: string, client: Client | undefined): Job {
    const job = this.desk.store.find(id, client?.identity.user);
    if (this.known.has(job)) return job;
    throw new NirvError(SqlState.invalidCursorName, `there is no result ${id}`);
  }

  of(job: Job): Query {
    return present(this.known.get(job));
  }

  layout(job: Job): Promise<Layout> {
    return (this.of(job).layout ??= Layout.of(job));
  }

  /** It throws when the request was seen and its result has gone, since running it again could write twice. */
  requested(id: string | undefined, client: Client): Job | undefined {
    const jobId = id === undefined ? undefined : this.byRequest.get(keyOf(client, id));
    return jobId === undefined ? undefined : this.find(jobId, client);
  }

  /** With no `kept` session, one from `open` lasts as long as the request's statements. */
  start(
    client: Client,
    request: Request,
    kept: HeldSession | undefined,
    open = (): HeldSession => this.desk.open(client),
  ): Job {
    const earlier = this.requested(request.id, client);
    if (earlier) return earlier;
    const job = this.begin(client, request.sql, async () => {
      const timer = afterSeconds(request.seconds ?? 0, () =>
        job.cancel(
          new NirvError(SqlState.queryCanceled, `statement timeout: it took over ${request.seconds ?? 0} s`),
        ),
      );
      try {
        await this.desk.within(kept, open, async (held) => {
          await this.runAll(job, held, request);
          if (!kept) held.session.checkCommitted();
        });
      } finally {
        clearTimeout(timer);
      }
    });
    if (request.id !== undefined) this.byRequest.set(keyOf(client, request.id), job.id);
    return job;
  }

  private begin(client: Client, sql: string, work: (job: Job) => Promise<void>): Job {
    const job = this.desk.start(client, sql, work);
    let binds = 0;
    try {
      checkText(sql, CLIENT_DIALECTS.snowflake, this.desk.engine.config.limits);
      binds = new Words(sql, 'snowflake', swapCase).tokens.filter(({ kind }) => kind === 'parameter').length;
    } catch {
      // The job fails with the same error.
    }
    this.known.set(job, { key: newSecret(), client, parts: [], binds });
    return job;
  }

  private async runAll(job: Job, held: HeldSession, request: Request): Promise<void> {
    checkText(job.sql, CLIENT_DIALECTS.snowflake, held.session.limits);
    const [, cancelled] = CANCEL.exec(job.sql) ?? [];
    if (cancelled !== undefined) {
      this.find(cancelled, held.client).cancel();
      return job.keep(status('SELECT', `query [${cancelled}] terminated.`));
    }
    const texts = splitStatements(job.sql, 'snowflake');
    if (request.count !== 0 && texts.length !== request.count)
      throw new NirvError(
        SqlState.featureNotSupported,
        `Actual statement count ${texts.length} did not match the desired statement count ${request.count}.`,
      );
    const rows = request.rows();
    if (texts.length === 1) return this.runOne(job, held, request, rows, job.signal);
    if (rows.length > 0 || request.describesOnly)
      throw unsupported('binding or describing several statements');
    for (const text of texts) {
      const part = this.begin(held.client, text, (own) => this.runOne(own, held, request, [], job.signal));
      this.of(job).parts.push(part);
      await part.until();
      if (part.error) throw part.error;
      part.isDelivered = part.command !== 'SELECT';
    }
    await job.keep(
      status('MULTIPLE', 'Multiple statements executed successfully.', 'multiple statement execution'),
    );
  }

  private runOne(
    job: Job,
    held: HeldSession,
    request: Request,
    rows: ParameterRows,
    outer: AbortSignal,
  ): Promise<void> {
    const [signal, parameters] = [AbortSignal.any([job.signal, outer]), Parameters.of(held)];
    const { lastQueryId } = parameters;
    if (!request.describesOnly) parameters.lastQueryId = job.id;
    return held.use({ sql: job.sql, signal, notices: job.notices }, async (session) => {
      const statements = new SnowflakeStatements(this.desk, held, session, signal);
      const restore = parameters.during(session, request.parameters ?? {});
      try {
        await job.keep(
          await (request.describesOnly
            ? statements.describe(job.sql, rows)
            : statements.run(job.sql, rows, lastQueryId)),
        );
      } finally {
        restore();
      }
    });
  }
}
