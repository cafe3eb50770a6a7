/** Flight SQL, as a client. */
import { unescape } from 'node:querystring';
import { Client, credentials, Metadata, status, type ServiceError } from '@grpc/grpc-js';
import { COMMAND_DESCRIPTOR, decode, encode, SERVICE } from '../../sql/arrow/flight-messages.js';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { ConnectorConfig, ConnectorHost } from '../contract.js';
import type { HttpContext } from '../http/http-client.js';
import { redact } from '../http/redact.js';
import { readAuthority } from '../http/settings.js';
import { BatchReader, type ForeignBatch } from './batch-reader.js';
import type { FlightParameters } from './parameters.js';

const CANCEL_MS = 3000;
const CHANNEL = {
  'grpc.max_receive_message_length': -1,
  'grpc.enable_http_proxy': 0,
  'grpc.service_config_disable_resolution': 1,
  'grpc.use_local_subchannel_pool': 1,
  'grpc.max_reconnect_backoff_ms': 2000,
};
const CODES: Partial<Record<status, string>> = {
  [status.UNAVAILABLE]: SqlState.connectionFailure,
  [status.UNAUTHENTICATED]: SqlState.invalidAuthorization,
  [status.PERMISSION_DENIED]: SqlState.insufficientPrivilege,
};

const same = (bytes: Buffer): Buffer => bytes;
const NOTHING = Buffer.alloc(0);
const GRACE_MS = 500;

/** Only its answer names a query to the server, so a cancel waits a little for one that may be on its way. */
async function withGrace<T>(signal: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  signal.throwIfAborted();
  const late = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const start = (): void => void (timer = setTimeout(() => late.abort(signal.reason), GRACE_MS));
  signal.addEventListener('abort', start);
  try {
    return await work(late.signal);
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    signal.removeEventListener('abort', start);
    clearTimeout(timer);
  }
}

export class FlightClient {
  private readonly url: URL;
  private channel?: Client;
  private authorization?: string;

  constructor(
    private readonly config: ConnectorConfig<FlightParameters>,
    private readonly host: ConnectorHost,
  ) {
    this.url = new URL(present(config.connection_string));
  }

  /** Every endpoint is read in turn, from this server: credentials go nowhere else. */
  async *run(command: Buffer, context: HttpContext): AsyncIterable<ForeignBatch> {
    const descriptor = encode('Descriptor', { type: COMMAND_DESCRIPTOR, command });
    const info = await withGrace(context.signal, (signal) => this.ask(descriptor, { ...context, signal }));
    const { endpoints = [], records = 0 } = decode('Info', info);
    let [count, isRead] = [0, false];
    try {
      context.signal.throwIfAborted();
      for (const endpoint of endpoints) {
        for await (const batch of this.batches(decode('Endpoint', endpoint).ticket ?? NOTHING, context)) {
          context.signal.throwIfAborted();
          count += batch.rows;
          yield batch;
        }
      }
      isRead = true;
    } finally {
      const cancel = encode('Action', { type: 'CancelFlightInfo', body: encode('Wrapper', { bytes: info }) });
      if (!isRead)
        await this.first('DoAction', cancel, { signal: AbortSignal.timeout(CANCEL_MS) }).catch(
          () => undefined,
        );
    }
    if (records > 0 && count !== records)
      throw new NirvError(
        SqlState.sourceError,
        `source "${this.host.name}" sent ${count} of ${records} rows`,
      );
  }

  close(): void {
    this.channel?.close();
  }

  /** A token from an earlier handshake may have expired. */
  private async ask(descriptor: Buffer, context: HttpContext): Promise<Buffer> {
    for (let isFresh = this.authorization === undefined; ; isFresh = true) {
      if (isFresh) await this.logIn(context);
      try {
        return await this.first('GetFlightInfo', descriptor, context);
      } catch (error) {
        if (isFresh || !(error instanceof NirvError && error.code === SqlState.invalidAuthorization))
          throw error;
      }
    }
  }

  private async logIn(context: HttpContext): Promise<void> {
    const [{ username, password }, { token }] = [this.url, this.config.parameters];
    if (token !== undefined || username === '')
      this.authorization = token === undefined ? '' : `Bearer ${token}`;
    else
      await this.first(
        'Handshake',
        NOTHING,
        context,
        `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}`,
      );
  }

  private async *batches(ticket: Buffer, context: HttpContext): AsyncIterable<ForeignBatch> {
    const reader = new BatchReader();
    for await (const bytes of this.call('DoGet', ticket, context)) {
      const { header = NOTHING, body = NOTHING } = decode('Data', bytes);
      const batch = await reader.read({ header, body }).catch((cause: unknown) => {
        const message = `source "${this.host.name}" sent an Arrow message that cannot be read: ${(cause as Error).message}`;
        throw new NirvError(SqlState.sourceError, message, { cause });
      });
      if (batch) yield batch;
    }
  }

  private async first(
    method: string,
    request: Buffer,
    context: HttpContext,
    basic?: string,
  ): Promise<Buffer> {
    const answers: Buffer[] = [];
    for await (const answer of this.call(method, request, context, basic)) answers.push(answer);
    return answers[0] ?? NOTHING;
  }

  /** On the wire, a call with one answer is a stream of one. */
  private async *call(
    method: string,
    request: Buffer,
    { signal, countBytes }: HttpContext,
    basic?: string,
  ): AsyncIterable<Buffer> {
    signal.throwIfAborted();
    const { headers, ca_file, token } = this.config.parameters;
    this.channel ??= new Client(
      this.url.host,
      this.url.protocol === 'grpc+tls:'
        ? credentials.createSsl(readAuthority(ca_file, this.host))
        : credentials.createInsecure(),
      CHANNEL,
    );
    const metadata = new Metadata();
    for (const [name, value] of Object.entries({ ...headers, authorization: basic ?? this.authorization }))
      if (value) metadata.set(name, value);
    const stream = this.channel.makeServerStreamRequest(
      `/${SERVICE}/${method}`,
      same,
      same,
      request,
      metadata,
    );
    const keepToken = (given: Metadata): void =>
      void (this.authorization = given.get('authorization')[0]?.toString() ?? this.authorization ?? basic);
    const cancel = (): void => stream.cancel();
    stream
      .on('metadata', keepToken)
      .on('status', (end: { metadata: Metadata }) => keepToken(end.metadata))
      .on('error', () => undefined);
    signal.addEventListener('abort', cancel);
    try {
      for await (const bytes of stream as AsyncIterable<Buffer>) {
        countBytes?.(bytes.length);
        yield bytes;
      }
      signal.throwIfAborted();
    } catch (error) {
      signal.throwIfAborted();
      const { code, details, metadata: trailers } = error as Partial<ServiceError>;
      const state = String(trailers?.get('sqlstate')[0] ?? '');
      const secrets = new Set(
        [token, unescape(this.url.password), ...Object.values(headers)].filter((each): each is string =>
          Boolean(each),
        ),
      );
      const known = /^42(P01|703)$/.test(state)
        ? SqlState.schemaChanged
        : /^22\w{3}$/.test(state)
          ? state
          : code && CODES[code];
      throw new NirvError(
        known || SqlState.sourceError,
        `source "${this.host.name}": ${redact(details ?? String(error), secrets)}`,
      );
    } finally {
      signal.removeEventListener('abort', cancel);
      cancel();
    }
  }
}
