/** One request and its response. Errors of axios hold the request's credentials, so none leaves this file. */
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape } from 'node:querystring';
import { addAbortSignal, type Readable } from 'node:stream';
import axios, { type AxiosInstance, type AxiosProxyConfig } from 'axios';
import { afterSeconds } from '../../sql/runtime/deadline.js';
import type { HttpSettings } from './settings.js';

export interface HttpRequest {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly url: URL;
  readonly headers?: Readonly<Record<string, string>>;
  /** Sent as it is, as JSON unless `headers` say otherwise. */
  readonly body?: string;
  /** Statuses that are an answer, beside those of success. */
  readonly accepts?: readonly number[];
}

export interface HttpResponse {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: string;
  /** What answered, after any redirects. */
  readonly url: URL;
}

/** There was no whole response. `reason` follows the request's name in a sentence. */
export interface Breakdown {
  readonly reason: string;
  readonly mayPass: boolean;
  readonly hint?: string;
}

const PASSING_CODES = /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|E(HOST|NET)UNREACH|ERR_STREAM_PREMATURE_CLOSE)/;

export class Exchange {
  private readonly agents: Record<'httpAgent' | 'httpsAgent', HttpAgent>;
  private readonly axios: AxiosInstance;

  constructor(private readonly settings: HttpSettings) {
    this.agents = {
      httpAgent: new HttpAgent({ keepAlive: true }),
      httpsAgent: new HttpsAgent({ keepAlive: true, ca: settings.ca }),
    };
    this.axios = axios.create({
      ...this.agents,
      adapter: 'http',
      proxy: settings.proxy_url === undefined ? false : proxyAt(new URL(settings.proxy_url)),
      maxRedirects: 0,
      responseType: 'stream',
      transformRequest: [],
      transformResponse: [],
      validateStatus: null,
    });
  }

  async send(
    { method, url, headers, body }: HttpRequest,
    caller: AbortSignal,
    countBytes?: (bytes: number) => void,
  ): Promise<HttpResponse | Breakdown> {
    const { request_timeout, max_response_bytes } = this.settings;
    const attempt = new AbortController();
    const stop = (): void => attempt.abort();
    const timer = afterSeconds(request_timeout, stop);
    caller.addEventListener('abort', stop);
    try {
      caller.throwIfAborted();
      const response = await this.axios.request<Readable>({
        method,
        url: url.href,
        data: body,
        signal: attempt.signal,
        headers: {
          accept: 'application/json',
          'user-agent': 'nirv',
          ...(body === undefined ? {} : { 'content-type': 'application/json' }),
          ...byLowerCase(this.settings.headers),
          ...byLowerCase(headers ?? {}),
        },
      });
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of addAbortSignal(attempt.signal, response.data) as AsyncIterable<Buffer>) {
        countBytes?.(chunk.length);
        chunks.push(chunk);
        size += chunk.length;
        if (size <= max_response_bytes) continue;
        const hint = 'Ask for less at a time, or raise max_response_bytes.';
        return { reason: `gave more than ${max_response_bytes} bytes`, mayPass: false, hint };
      }
      const received = byLowerCase(response.headers);
      const text = decode(Buffer.concat(chunks), received['content-type'], response.status < 300);
      return typeof text === 'string'
        ? { status: response.status, headers: received, body: text, url }
        : text;
    } catch (error) {
      caller.throwIfAborted();
      if (attempt.signal.aborted) {
        const hint = 'If the server is only slow, raise request_timeout.';
        return { reason: `took more than ${request_timeout} s`, mayPass: true, hint };
      }
      const { code = 'no error code' } = error as NodeJS.ErrnoException;
      if (/CERT|UNABLE_TO_VERIFY/.test(code))
        return { reason: `could not verify the certificate of ${url.origin} (${code})`, mayPass: false };
      return {
        reason: `failed on the way to or from ${url.origin} (${code})`,
        mayPass: PASSING_CODES.test(code),
      };
    } finally {
      clearTimeout(timer);
      caller.removeEventListener('abort', stop);
    }
  }

  close(): void {
    for (const agent of Object.values(this.agents)) agent.destroy();
  }
}

function byLowerCase(headers: object): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), String(value)]),
  );
}

function decode(bytes: Buffer, contentType = '', strictly: boolean): string | Breakdown {
  if (!strictly) return bytes.toString();
  const charset = /;\s*charset="?([\w-]{1,30})/i.exec(contentType)?.[1] ?? 'UTF-8';
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    return { reason: `gave a body that cannot be read as ${charset}`, mayPass: false };
  }
}

function proxyAt({ protocol, hostname, port, username, password }: URL): AxiosProxyConfig {
  return {
    protocol,
    host: hostname,
    port: Number(port || (protocol === 'https:' ? 443 : 80)),
    auth: username ? { username: unescape(username), password: unescape(password) } : undefined,
  };
}
