/** Snowflake's SQL API, and its older form with pages of a chosen size. */
import { z } from 'zod';
import type { Client } from '../../engine/index.js';
import { asNirvError, present } from '../../sql/errors.js';
import { badRequest, json, type Exchange, type Reply, type Route } from '../http/exchange.js';
import type { Job } from '../results/job.js';
import { bindings, parameterRows } from './bindings.js';
import { failureOf, TIMED_OUT } from './errors.js';
import type { Queries } from './queries.js';
import { placeSettings, type Sessions } from './sessions.js';
import { describeColumn, type Layout } from './types.js';

const WAIT_MS = 45_000;
const [LEAST_PAGE, MOST_PAGE, USUAL_PAGE] = [1, 10_000, 10_000];
const [CURRENT, OLDER] = ['/api/v2/statements', '/api/statements'] as const;
const STATS: Partial<Record<string, string>> = {
  INSERT: 'numRowsInserted',
  UPDATE: 'numRowsUpdated',
  DELETE: 'numRowsDeleted',
};

const STATEMENT = z.object({
  statement: z.string(),
  timeout: z.number().nonnegative().optional(),
  database: z.string().optional(),
  schema: z.string().optional(),
  bindings,
  parameters: z.record(z.string(), z.unknown()).default({}),
});

function numberIn(exchange: Exchange, name: string, usual: number, least: number, most: number): number {
  const value = Number(exchange.parameter(name) ?? usual);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw badRequest(`${name} must be a whole number from ${least} to ${most}`);
}

function links(count: number, index: number, url: (index: number) => string): string {
  const places = Object.entries({ first: 0, prev: index - 1, next: index + 1, last: count - 1 });
  return places
    .filter(([, place]) => place >= 0 && place < count)
    .map(([name, place]) => `<${url(place)}>; rel="${name}"`)
    .join(', ');
}

export class SqlApi {
  constructor(
    private readonly queries: Queries,
    private readonly sessions: Sessions,
  ) {}

  get routes(): Route[] {
    const jobOf = async (exchange: Exchange, id: string): Promise<Job> =>
      this.queries.find(id, await this.clientOf(exchange));
    return [CURRENT, OLDER].flatMap((base): Route[] => [
      [`POST ${base}`, (exchange) => this.submit(exchange, base)],
      [`GET ${base}/*`, async (exchange, id) => this.answer(exchange, base, await jobOf(exchange, id))],
      [
        `POST ${base}/*/cancel`,
        async (exchange, id) => {
          const job = await jobOf(exchange, id);
          job.cancel();
          await job.until(exchange.signal, WAIT_MS);
          const outcome = job.error
            ? failureOf(job.error)
            : {
                code: '000605',
                sqlState: '55000',
                message: 'Identified SQL statement is not currently executing.',
              };
          return json({ ...outcome, statementHandle: id, statementStatusUrl: `${base}/${id}` });
        },
      ],
    ]);
  }

  private async clientOf(exchange: Exchange): Promise<Client> {
    return exchange.header('authorization')?.startsWith('Snowflake ')
      ? this.sessions.of(exchange).client
      : exchange.logIn();
  }

  private async submit(exchange: Exchange, base: string): Promise<Reply> {
    const client = await this.clientOf(exchange);
    const {
      statement: sql,
      timeout: seconds,
      database,
      schema,
      parameters,
      ...body
    } = await exchange.json(STATEMENT);
    if (base === OLDER) numberIn(exchange, 'pageSize', USUAL_PAGE, LEAST_PAGE, MOST_PAGE);
    const count = Number(
      Object.entries(parameters).find(([name]) => name.toUpperCase() === 'MULTI_STATEMENT_COUNT')?.[1] ?? 1,
    );
    const request = {
      sql,
      rows: () => parameterRows(body.bindings),
      id: exchange.parameter('requestId'),
      count,
      seconds,
      parameters,
    };
    const job = this.queries.start(client, request, undefined, () =>
      this.queries.desk.open(client, placeSettings(database, schema)),
    );
    if (exchange.parameter('async') !== 'true') await job.until(exchange.signal, WAIT_MS);
    return this.answer(exchange, base, job);
  }

  private async answer(exchange: Exchange, base: string, job: Job): Promise<Reply> {
    const handle = {
      statementHandle: job.id,
      statementStatusUrl: `${base}/${job.id}`,
      createdOn: job.startedAt,
    };
    if (!job.hasEnded)
      return json({ code: '333334', message: 'Asynchronous execution in progress.', ...handle }, 202);
    let layout: Layout;
    try {
      if (job.error) throw job.error;
      layout = await this.queries.layout(job);
    } catch (error) {
      const failure = failureOf(asNirvError(error));
      return json({ ...failure, ...handle }, failure.code === TIMED_OUT ? 408 : 422);
    }
    const { parts } = this.queries.of(job);
    const stat = STATS[job.command];
    const done = {
      code: '090001',
      sqlState: '00000',
      message: 'Statement executed successfully.',
      ...handle,
      statementHandles: parts.length > 0 ? parts.map(({ id }) => id) : undefined,
      stats: stat && { [stat]: job.changed },
    };
    const [metadata, data, link] = await (base === CURRENT
      ? this.partition(exchange, job, layout)
      : this.page(exchange, job, layout));
    return json(
      {
        ...done,
        resultSetMetaData: { numRows: job.rows, rowType: layout.columns.map(describeColumn), ...metadata },
        data,
      },
      200,
      { link },
    );
  }

  private async partition(
    exchange: Exchange,
    job: Job,
    layout: Layout,
  ): Promise<[object, unknown[], string]> {
    const partitionInfo = (job.pages.length > 0 ? job.pages : [{ rows: 0, bytes: 0 }]).map(
      ({ rows, bytes }) => ({ rowCount: rows, uncompressedSize: bytes }),
    );
    const index = numberIn(exchange, 'partition', 0, 0, partitionInfo.length - 1);
    job.noteRead(index);
    return [
      { format: 'jsonv2', partitionInfo },
      job.rows > 0 ? await layout.rows(index, 'words') : [],
      links(partitionInfo.length, index, (place) => `${CURRENT}/${job.id}?partition=${place}`),
    ];
  }

  /** Each row starts with its number. */
  private async page(exchange: Exchange, job: Job, layout: Layout): Promise<[object, unknown[], string]> {
    const pageSize = numberIn(exchange, 'pageSize', USUAL_PAGE, LEAST_PAGE, MOST_PAGE);
    const numPages = Math.max(1, Math.ceil(job.rows / pageSize));
    const page = numberIn(exchange, 'page', 0, 0, numPages - 1);
    const [from, to, data] = [page * pageSize, (page + 1) * pageSize, [] as unknown[]];
    for (
      let index = 0, start = 0;
      index < job.pages.length && start < to;
      start += present(job.pages[index++]).rows
    ) {
      if (start + present(job.pages[index]).rows <= from) continue;
      for (const row of (await layout.rows(index, 'words')).slice(Math.max(0, from - start), to - start))
        data.push([String(from + data.length), ...row]);
    }
    job.isDelivered ||= page === numPages - 1;
    return [
      { format: 'json', page, pageSize, numPages },
      data,
      links(numPages, page, (place) => `${OLDER}/${job.id}?page=${place}&pageSize=${pageSize}`),
    ];
  }
}
