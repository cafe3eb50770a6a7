/** The methods of Arrow Flight, with Flight SQL's meaning. */
import { Readable } from 'node:stream';
import type { Schema } from 'apache-arrow';
import { COMMAND_DESCRIPTOR, decode, encode, pack, unpack } from '../../sql/arrow/flight-messages.js';
import { messagesOf, schemaBytes, writeStream, type IpcMessage } from '../../sql/arrow/ipc.js';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { databasesOf } from '../catalog/databases.js';
import type { Desk } from '../results/desk.js';
import type { HeldSession } from '../results/held-session.js';
import type { Job } from '../results/job.js';
import type { Call, Method } from './call.js';
import { flightSchema, listingFor } from './catalog.js';
import { FlightStatements, parameterRows, settingsOf, type Command } from './statements.js';

export const TOKEN_PREFIX = 'nirv.';
/** The sessions that a token stands for. The id of a transaction's is no proof of anything. */
export const LOGGED_IN = new WeakSet<HeldSession>();
const MOST_ENDPOINTS = 256;
const [COMMIT, CANCELLED, NOT_CANCELLABLE] = [1, 1, 3];
const NOTHING = Buffer.alloc(0);
const ACTIONS = [
  'CreatePreparedStatement',
  'ClosePreparedStatement',
  'BeginTransaction',
  'EndTransaction',
  'CancelFlightInfo',
  'CancelQuery',
  'CloseSession',
];

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
const dataOf = ({ header, body }: IpcMessage): Buffer =>
  encode('Data', { header: asBuffer(header), body: body.length > 0 ? asBuffer(body) : undefined });
const schemaData = (schema: Schema): Buffer[] => messagesOf(schemaBytes(schema)).map(dataOf);
const wrapped = (bytes: Buffer): Buffer => encode('Wrapper', { bytes });

function infoOf(
  descriptor: Buffer,
  schema: Schema | undefined,
  tickets: readonly Buffer[],
  records = -1,
): Buffer {
  return encode('Info', {
    schema: schema && schemaBytes(schema),
    descriptor,
    endpoints: tickets.map((ticket) => encode('Endpoint', { ticket: wrapped(ticket) })),
    records,
    size: -1,
    ordered: true,
  });
}

/** A client that knows Flight alone may send bare SQL. */
function commandIn(bytes: Buffer = NOTHING): { name: string; value?: Buffer } {
  return bytes.includes('type.googleapis.com/arrow.flight.') && bytes[0] === 10
    ? unpack(bytes)
    : { name: 'CommandStatementQuery', value: encode('CommandStatementQuery', { query: bytes.toString() }) };
}

export class FlightMethods {
  private readonly statements: FlightStatements;

  constructor(private readonly desk: Desk) {
    this.statements = new FlightStatements(desk);
  }

  get all(): Record<string, readonly [takesStream: boolean, method: Method]> {
    return {
      Handshake: [true, (call) => this.handshake(call)],
      GetFlightInfo: [false, (call, request) => this.info(call, request)],
      GetSchema: [false, (call, request) => this.schema(call, request)],
      DoGet: [false, (call, request) => this.get(call, request)],
      DoPut: [true, (call) => this.put(call)],
      DoAction: [false, (call, request) => this.act(call, request)],
      ListActions: [false, () => this.actions()],
    };
  }

  private handshake(call: Call): Promise<Buffer> {
    const held = call.held ?? this.desk.hold(this.desk.open(call.client, settingsOf(call)));
    const token = TOKEN_PREFIX + held.id;
    LOGGED_IN.add(held);
    call.respondWith('authorization', `Bearer ${token}`);
    return Promise.resolve(encode('Handshake', { payload: Buffer.from(token) }));
  }

  private commandOf(call: Call, name: string, value: Buffer | undefined): Command {
    if (name === 'CommandStatementQuery' || name === 'CommandStatementUpdate') return decode(name, value);
    if (name === 'CommandPreparedStatementQuery' || name === 'CommandPreparedStatementUpdate')
      return this.statements.named(call, decode(name, value).handle);
    throw unsupported(`Flight SQL's ${name.slice(0, 80)}`);
  }

  private descriptorIn(bytes: Buffer | undefined): { name: string; value?: Buffer; command: Buffer } {
    const { type, command = NOTHING } = decode('Descriptor', bytes);
    if (type !== COMMAND_DESCRIPTOR) throw unsupported('a descriptor that is not a command');
    return { ...commandIn(command), command };
  }

  /** To be split, a result must be whole first. Its endpoints are then runs of pages, in order. */
  private async info(call: Call, descriptor: Buffer): Promise<Buffer> {
    const { name, value, command } = this.descriptorIn(descriptor);
    const listing = listingFor(name, value);
    if (listing) return infoOf(descriptor, listing.schema, [command]);
    const wanted = Number(call.header('nirv-endpoints') ?? 1);
    if (!Number.isInteger(wanted) || wanted < 1 || wanted > MOST_ENDPOINTS)
      throw new NirvError(
        SqlState.invalidParameterValue,
        `nirv-endpoints must be a whole number from 1 to ${MOST_ENDPOINTS}`,
      );
    const job = await this.statements.start(call, this.commandOf(call, name, value), wanted > 1);
    const count = Math.max(1, Math.min(wanted, job.pages.length));
    const edge = (index: number): number => Math.floor((index * job.pages.length) / count);
    const handles = Array.from({ length: count }, (_, index) =>
      count === 1 ? job.id : `${job.id} ${edge(index)} ${edge(index + 1)}`,
    );
    return infoOf(
      descriptor,
      job.columns || job.hasAnswered ? flightSchema(job.columns ?? []) : undefined,
      handles.map((handle) => pack('TicketStatementQuery', { handle: Buffer.from(handle) })),
      job.hasEnded && job.columns ? job.rows : -1,
    );
  }

  private async schema(call: Call, descriptor: Buffer): Promise<Buffer> {
    const { name, value } = this.descriptorIn(descriptor);
    return wrapped(
      schemaBytes(
        listingFor(name, value)?.schema ??
          flightSchema(
            (await this.statements.describe(call, this.commandOf(call, name, value))).columns ?? [],
          ),
      ),
    );
  }

  private ticketIn(call: Call, value: Buffer | undefined): { job: Job; range: number[] } {
    const [id = '', ...range] = decode('TicketStatementQuery', value).handle?.toString().split(' ') ?? [];
    if (!range.every((each) => /^\d+$/.test(each)))
      throw new NirvError(SqlState.invalidCursorName, "the ticket is not one of this server's");
    return { job: this.desk.store.find(id, call.client.identity.user), range: range.map(Number) };
  }

  private async *get(call: Call, ticket: Buffer): AsyncIterable<Buffer> {
    const { name, value } = commandIn(decode('Wrapper', ticket).bytes);
    const listing = listingFor(name, value);
    if (listing) {
      const batch = await this.statements.inSession(
        call,
        {},
        { sql: 'SHOW', signal: call.signal },
        (session) =>
          listing.read(async (isWanted) =>
            (await databasesOf(this.desk.engine, session, undefined, call.signal)).filter((each) =>
              isWanted(each.name),
            ),
          ),
      );
      yield* messagesOf(writeStream(listing.schema, [batch])).map(dataOf);
      return;
    }
    const { job, range } =
      name === 'TicketStatementQuery'
        ? this.ticketIn(call, value)
        : { job: await this.statements.start(call, this.commandOf(call, name, value), false), range: [] };
    try {
      let [page = 0] = range;
      await job.until(call.signal, undefined, () => job.hasAnswered);
      call.signal.throwIfAborted();
      if (job.error) throw job.error;
      yield* schemaData(flightSchema(job.columns ?? []));
      for await (const bytes of job.stream(call.signal, page, range[1])) {
        yield* messagesOf(bytes).slice(1).map(dataOf);
        if (range.length > 0) job.noteRead(page++);
      }
      job.isDelivered ||= range.length === 0;
    } finally {
      // A client cancels a statement by leaving its stream.
      if (!job.hasEnded) job.cancel();
      job.isDelivered ||= call.signal.aborted && range.length === 0;
    }
  }

  private async put(call: Call): Promise<Buffer> {
    const limit = this.desk.engine.config.limits.max_message_bytes;
    let [descriptor, bytes] = [undefined as Buffer | undefined, 0];
    async function* messages(): AsyncIterable<IpcMessage> {
      for await (const request of call.requests) {
        const data = decode('Data', request);
        descriptor ??= data.descriptor;
        if ((bytes += request.length) > limit)
          throw new NirvError(SqlState.programLimitExceeded, `the parameters are over ${limit} bytes`, {
            hint: 'Send them in parts, or raise limits.max_message_bytes.',
          });
        yield { header: data.header ?? NOTHING, body: data.body ?? NOTHING };
      }
    }
    const rows = await parameterRows(messages());
    const { name, value } = this.descriptorIn(descriptor);
    const command = { ...this.commandOf(call, name, value), rows };
    if (name === 'CommandPreparedStatementQuery')
      return wrapped(wrapped(this.statements.keep(call, command, decode(name, value).handle, bytes)));
    const job = Object.assign(await this.statements.start(call, command, true), { isDelivered: true });
    return wrapped(encode('Count', { count: job.changed ?? (job.columns ? -1 : 0) }));
  }

  private async *act(call: Call, request: Buffer): AsyncIterable<Buffer> {
    const { statements } = this;
    const { type = '', body } = decode('Action', request);
    const value = (): Buffer | undefined => unpack(body).value;
    if (type === 'CreatePreparedStatement') {
      const command = decode('ActionCreatePreparedStatementRequest', value());
      const { columns = [], parameters } = await statements.describe(call, command);
      const [schema, parameterSchema] = [
        columns,
        parameters.map((each, index) => ({ name: `$${index + 1}`, type: each, nullable: true })),
      ].map((fields) => schemaBytes(flightSchema(fields)));
      yield wrapped(
        pack('ActionCreatePreparedStatementResult', {
          handle: statements.keep(call, command),
          schema,
          parameters: parameterSchema,
        }),
      );
    } else if (type === 'ClosePreparedStatement')
      statements.forget(call, decode('ActionClosePreparedStatementRequest', value()).handle);
    else if (type === 'BeginTransaction')
      yield wrapped(pack('ActionBeginTransactionResult', { handle: await statements.begin(call) }));
    else if (type === 'EndTransaction') {
      const { handle, action } = decode('ActionEndTransactionRequest', value());
      await statements.end(call, handle, action === COMMIT);
    } else if (type === 'CancelFlightInfo')
      yield wrapped(encode('Count', { count: this.cancel(call, decode('Wrapper', body).bytes) }));
    else if (type === 'CancelQuery')
      yield wrapped(
        pack('ActionCancelQueryResult', { count: this.cancel(call, decode('Wrapper', value()).bytes) }),
      );
    else if (type === 'CloseSession')
      yield wrapped((call.held && (await this.desk.end(call.held)), encode('Count', { count: 1 })));
    else throw unsupported(`the action "${type.slice(0, 80)}"`);
  }

  private cancel(call: Call, info: Buffer | undefined): number {
    const { name, value } = commandIn(
      decode('Wrapper', decode('Endpoint', decode('Info', info).endpoints?.[0]).ticket).bytes,
    );
    const job =
      name === 'TicketStatementQuery'
        ? Object.assign(this.ticketIn(call, value).job, { isDelivered: true })
        : undefined;
    job?.cancel();
    return job && (!job.hasEnded || job.error?.code === SqlState.queryCanceled) ? CANCELLED : NOT_CANCELLABLE;
  }

  private actions(): AsyncIterable<Buffer> {
    return Readable.from(ACTIONS.map((type) => encode('ActionType', { type, description: type })));
  }
}
