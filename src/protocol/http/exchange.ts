/** One HTTP request, and what a route answers. */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { z } from 'zod';
import { overLimit, type Client, type Engine } from '../../engine/index.js';
import type { Peer } from '../../security/settings.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import type { ListenerConfig } from '../contract.js';
import { claimIn, logIn } from '../logins.js';

type BodyLimit = 'max_login_bytes' | 'max_message_bytes';

export interface Reply {
  /** 200 when absent. */
  readonly status?: number;
  readonly headers?: OutgoingHttpHeaders;
  /** JSON, unless the headers say otherwise. */
  readonly body?: string | Buffer;
}

/** In a path, each `*` stands for one segment. A route that answers by itself gives undefined. */
export type Route = readonly [
  request: `${string} /${string}`,
  answer: (exchange: Exchange, ...segments: string[]) => Promise<Reply | undefined> | Reply,
];

export const json = (value: unknown, status?: number, headers?: OutgoingHttpHeaders): Reply => ({
  status,
  headers,
  body: JSON.stringify(value),
});

export const badRequest = (message: string): NirvError => new NirvError(SqlState.protocolViolation, message);

export function statusOf({ code }: NirvError): number {
  if (code.startsWith('28')) return 401;
  if (code === SqlState.insufficientPrivilege) return 403;
  if (code === SqlState.invalidCursorName) return 404;
  return code === SqlState.internalError ? 500 : /^(57P|53300)/.test(code) ? 503 : 400;
}

export class Exchange {
  /** Aborts when the client has gone. */
  readonly signal: AbortSignal;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    /** As the client sees it. */
    readonly url: URL,
    readonly peer: Peer,
    private readonly engine: Engine,
    private readonly config: ListenerConfig,
  ) {
    const gone = new AbortController();
    response.once(
      'close',
      () =>
        response.writableFinished || gone.abort(new NirvError(SqlState.queryCanceled, 'the client has gone')),
    );
    this.signal = gone.signal;
  }

  /** Repeats are joined with commas. */
  header(name: string): string | undefined {
    return this.request.headers[name]?.toString();
  }

  parameter(name: string): string | undefined {
    return this.url.searchParams.get(name) ?? undefined;
  }

  logIn(user?: string): Promise<Client> {
    return logIn(this.engine, claimIn(this.header('authorization'), user), this.peer);
  }

  async text(limit: BodyLimit = 'max_message_bytes'): Promise<string> {
    const { limits } = this.engine.config;
    const tooLarge = (): NirvError => overLimit("the request's size in bytes", limit, limits);
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limits[limit]) throw tooLarge();
      chunks.push(chunk);
    }
    const encoding = size > 0 ? (this.header('content-encoding') ?? 'identity') : 'identity';
    if (!['identity', 'gzip'].includes(encoding))
      throw badRequest(`the request is encoded as ${encoding}, and only gzip is read`);
    try {
      const bytes =
        encoding === 'gzip'
          ? await promisify(gunzip)(Buffer.concat(chunks), { maxOutputLength: limits[limit] })
          : Buffer.concat(chunks);
      return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    } catch (error) {
      throw error instanceof RangeError
        ? tooLarge()
        : badRequest(`the request cannot be read: ${(error as Error).message}`);
    }
  }

  /** The body of a client that has yet to log in, and so has little room and time. */
  async loginJson<T>(schema: z.ZodType<T>): Promise<T> {
    const timer = afterSeconds(this.config.connection_timeout, () => this.request.destroy());
    try {
      return await this.json(schema, 'max_login_bytes');
    } finally {
      clearTimeout(timer);
    }
  }

  async json<T>(schema: z.ZodType<T>, limit?: BodyLimit): Promise<T> {
    const text = await this.text(limit);
    let value: unknown;
    try {
      value = JSON.parse(text || '{}');
    } catch {
      // The parser's own message quotes the text, which may hold a password.
      throw badRequest('the request is not JSON');
    }
    const { data, error } = schema.safeParse(value);
    if (error)
      throw badRequest(
        `the request is wrong at ${error.issues.map(({ path, message }) => `${path.join('.') || 'its top'}: ${message}`).join('; ')}`,
      );
    return data;
  }
}
