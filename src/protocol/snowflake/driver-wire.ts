/** The routes that Snowflake's drivers call to run statements. */
import { timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { json, type Exchange, type Reply, type Route } from '../http/exchange.js';
import type { HeldSession } from '../results/held-session.js';
import type { Job } from '../results/job.js';
import { bindings, parameterRows } from './bindings.js';
import { DATABASE } from './catalog.js';
import { failureOf } from './errors.js';
import { Parameters } from './parameters.js';
import type { Queries } from './queries.js';
import { schemaName, success, type Sessions } from './sessions.js';
import { describeColumn } from './types.js';

const POLL_MS = 30_000;
const [IN_PROGRESS, IN_PROGRESS_ASYNC] = ['333333', '333334'];
const KEY_HEADER = 'x-nirv-result-key';
const STATEMENT_TYPES: Partial<Record<string, number>> = {
  SELECT: 0x1000,
  INSERT: 0x3100,
  UPDATE: 0x3200,
  DELETE: 0x3300,
  SET: 0x4100,
  USE: 0x4300,
  SHOW: 0x4400,
  BEGIN: 0x5000,
  COMMIT: 0x5000,
  ROLLBACK: 0x5000,
  MULTIPLE: 0xa000,
};
const statementType = ({ command }: Job): number => STATEMENT_TYPES[command] ?? 0x6000;

const QUERY = z.object({
  sqlText: z.string(),
  asyncExec: z.boolean().nullish(),
  describeOnly: z.boolean().nullish(),
  bindings,
  bindStage: z.null().optional(),
  parameters: z.record(z.string(), z.unknown()).nullish(),
});

export class DriverWire {
  constructor(
    private readonly queries: Queries,
    private readonly sessions: Sessions,
  ) {}

  get routes(): Route[] {
    const { queries, sessions } = this;
    const jobOf = (exchange: Exchange, id: string): Job => queries.find(id, sessions.of(exchange).client);
    return [
      ['POST /queries/v1/query-request', (exchange) => this.submit(exchange)],
      ['POST /queries/v1/abort-request', (exchange) => this.abort(exchange)],
      ['POST /queries/*/abort-request', (exchange, id) => (jobOf(exchange, id).cancel(), success(null))],
      [
        'GET /queries/*/result',
        (exchange, id) => this.answer(exchange, jobOf(exchange, id), sessions.of(exchange)),
      ],
      ['GET /monitoring/queries/*', (exchange, id) => success({ queries: [statusOf(jobOf(exchange, id))] })],
      ['GET /results/*/*/*', (exchange, id, format, page) => this.chunk(exchange, id, format, Number(page))],
    ];
  }

  private async submit(exchange: Exchange): Promise<Reply> {
    const held = this.sessions.of(exchange);
    const { sqlText: sql, asyncExec, describeOnly, parameters, ...body } = await exchange.json(QUERY);
    const count = Number(
      parameters?.MULTI_STATEMENT_COUNT ?? Parameters.of(held).get('MULTI_STATEMENT_COUNT') ?? 1,
    );
    const request = {
      sql,
      rows: () => parameterRows(body.bindings),
      id: exchange.parameter('requestId'),
      count,
      describesOnly: describeOnly ?? false,
      parameters: parameters ?? {},
    };
    const job = this.queries.start(held.client, request, held);
    return asyncExec ? inProgress(job, IN_PROGRESS_ASYNC) : this.answer(exchange, job, held);
  }

  private async abort(exchange: Exchange): Promise<Reply> {
    const { client } = this.sessions.of(exchange);
    const job = this.queries.requested(
      (await exchange.json(z.object({ requestId: z.string() }))).requestId,
      client,
    );
    job?.cancel();
    return job
      ? success(null)
      : json({
          data: null,
          code: '000605',
          message: 'Identified SQL statement is not currently executing.',
          success: false,
        });
  }

  private async answer(exchange: Exchange, job: Job, held: HeldSession): Promise<Reply> {
    if (!(await job.until(exchange.signal, POLL_MS))) return inProgress(job, IN_PROGRESS);
    try {
      if (job.error) throw job.error;
      return success(await this.result(job, held, exchange.url.origin));
    } catch (error) {
      const { code, sqlState, message } = failureOf(asNirvError(error));
      return json({
        data: { internalError: false, errorCode: code, sqlState, queryId: job.id },
        code,
        message,
        success: false,
      });
    }
  }

  private async result(job: Job, held: HeldSession, origin: string): Promise<object> {
    const [layout, { key, parts, binds }, parameters] = [
      await this.queries.layout(job),
      this.queries.of(job),
      Parameters.of(held),
    ];
    const [first, ...others] = job.pages;
    const format = job.command === 'SELECT' && parameters.wantsArrow ? 'arrow' : 'json';
    const chunks = others.map(({ rows, bytes }, index) => ({
      url: `${origin}/results/${job.id}/${format}/${index + 1}`,
      rowCount: rows,
      uncompressedSize: bytes,
      compressedSize: bytes,
    }));
    job.isDelivered ||= chunks.length === 0;
    return {
      queryId: job.id,
      parameters: parameters.reported(held.session.timeZone.name),
      rowtype: layout.columns.map(describeColumn),
      queryResultFormat: format,
      ...(format === 'arrow'
        ? { rowsetBase64: first ? (await layout.arrow(0)).toString('base64') : '' }
        : { rowset: first ? await layout.rows(0, 'digits') : [] }),
      total: job.rows,
      returned: job.rows,
      ...(chunks.length > 0 ? { chunks, chunkHeaders: { [KEY_HEADER]: key } } : {}),
      ...(parts.length > 0
        ? { resultIds: parts.map(({ id }) => id).join(','), resultTypes: parts.map(statementType).join(',') }
        : {}),
      finalDatabaseName: DATABASE,
      finalSchemaName: schemaName(held),
      finalWarehouseName: null,
      finalRoleName: null,
      numberOfBinds: binds,
      arrayBindSupported: job.command === 'INSERT',
      statementTypeId: statementType(job),
      version: 1,
    };
  }

  /** In JSON, the rows come without the brackets around them all. */
  private async chunk(exchange: Exchange, id: string, format: string, page: number): Promise<Reply> {
    const job = this.queries.find(id, undefined);
    const [given, wanted] = [exchange.header(KEY_HEADER) ?? '', this.queries.of(job).key].map((text) =>
      Buffer.from(text),
    ) as [Buffer, Buffer];
    if (
      given.length !== wanted.length ||
      !timingSafeEqual(given, wanted) ||
      !job.hasEnded ||
      !job.pages[page]
    )
      throw new NirvError(SqlState.invalidCursorName, `there is no result ${id}`);
    // The key is of no use once its user has been removed.
    this.queries.desk.engine.gate.accessOf(this.queries.of(job).client.identity);
    const layout = await this.queries.layout(job);
    job.noteRead(page);
    const body =
      format === 'arrow'
        ? await layout.arrow(page)
        : JSON.stringify(await layout.rows(page, 'digits')).slice(1, -1);
    return {
      headers: {
        'content-type': format === 'arrow' ? 'application/octet-stream' : 'text/plain; charset=utf-8',
      },
      body,
    };
  }
}

function inProgress({ id }: Job, code: string): Reply {
  return success(
    { queryId: id, getResultUrl: `/queries/${id}/result`, queryAbortsAfterSecs: 300, progressDesc: null },
    code,
  );
}

function statusOf({ id, sql, error, hasEnded, startedAt, endedAt = 0 }: Job): object {
  const { code, message } = error ? failureOf(error) : { code: null, message: null };
  const status = error ? 'FAILED_WITH_ERROR' : hasEnded ? 'SUCCESS' : 'RUNNING';
  return {
    id,
    status,
    state: status,
    sqlText: sql,
    errorCode: code,
    errorMessage: message,
    startTime: startedAt,
    endTime: endedAt,
    totalDuration: (endedAt || Date.now()) - startedAt,
  };
}
