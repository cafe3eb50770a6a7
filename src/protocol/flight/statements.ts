/** Flight SQL's statements: run at once or prepared, alone or in a transaction. */
import type { DataType, Field as ArrowField } from 'apache-arrow';
import { LRUCache } from 'lru-cache';
import {
  needsSession,
  statementKind,
  type Description,
  type Parameter,
  type Session,
} from '../../engine/index.js';
import { foreignValues, typeOfField } from '../../sql/arrow/foreign.js';
import { readMessages, type IpcMessage } from '../../sql/arrow/ipc.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import { IDLE_SESSION_SECONDS, type Desk } from '../results/desk.js';
import { newSecret, type HeldSession } from '../results/held-session.js';
import type { Job } from '../results/job.js';
import { execute, parseOne, type ParameterRows } from '../results/statements.js';
import type { Call } from './call.js';
import { withNumberedParameters } from './question-marks.js';

const HEADERS = { 'nirv-tags': 'nirv.tags', 'nirv-time-zone': 'TimeZone', 'nirv-pushdown': 'nirv.pushdown' };
const MOST_VALUES = 1_000_000;
const PATIENCE_MS = 100;
const PREPARED_BYTES = 256 << 20;

export interface Command {
  readonly query?: string;
  readonly transaction?: Buffer;
  readonly rows?: ParameterRows;
}

export function settingsOf(call: Call): Record<string, string> {
  const schema = call.header('schema');
  const given = Object.entries(HEADERS).flatMap(([header, name]) =>
    [call.header(header) ?? []].flat().map((value) => [name, value] as const),
  );
  return {
    ...Object.fromEntries(given),
    ...(schema === undefined ? {} : { search_path: quoteIdentifier(schema) }),
  };
}

export class FlightStatements {
  /** Clients may leave without closing theirs, so the longest unused make room. */
  private readonly prepared = new LRUCache<string, Command>({
    maxSize: PREPARED_BYTES,
    ttl: IDLE_SESSION_SECONDS * 1000,
    updateAgeOnGet: true,
  });

  constructor(private readonly desk: Desk) {}

  /**
   * It returns once the statement has answered, or with `whole` once it has ended. A slow query returns sooner, since
   * the JDBC driver cannot cancel until then. Its columns are known by then, unless parameters could change them.
   */
  async start(call: Call, command: Command, whole: boolean): Promise<Job> {
    let mayReturn = false;
    const job: Job = this.desk.start(call.client, command.query ?? '', () =>
      this.inSession(call, command, job, async (session, isKept) => {
        const statement = await parseOne(session, await withNumberedParameters(job.sql));
        if (!isKept && needsSession(statement))
          throw unsupported('this statement without a session', {
            hint: 'Log in with a user name and a password, which opens one.',
          });
        if (!whole && statementKind(statement) === 'query') {
          if (!command.rows?.length)
            job.columns = (await session.describe(statement, [], job.signal)).columns;
          mayReturn = true;
        }
        await job.keep(await execute(session, statement, command.rows ?? [], job.signal));
      }),
    );
    const isEnough = (): boolean => call.signal.aborted || mayReturn;
    while (
      !(await job.until(
        call.signal,
        PATIENCE_MS,
        () => !whole && job.hasAnswered && job.columns !== undefined,
      )) &&
      !isEnough()
    );
    if (call.signal.aborted) job.cancel();
    call.signal.throwIfAborted();
    if (job.error) throw job.error;
    return job;
  }

  describe(call: Call, command: Command): Promise<Description> {
    const sql = command.query ?? '';
    return this.inSession(call, command, { sql, signal: call.signal }, async (session) =>
      session.describe(await parseOne(session, await withNumberedParameters(sql)), [], call.signal),
    );
  }

  inSession<T>(
    call: Call,
    { transaction }: Command,
    task: Parameters<HeldSession['use']>[0],
    work: (session: Session, isKept: boolean) => Promise<T>,
  ): Promise<T> {
    const kept = transaction?.length ? this.transaction(call, transaction) : call.held;
    return this.desk.within(
      kept,
      () => this.desk.open(call.client, settingsOf(call)),
      (held) => held.use(task, (session) => work(session, kept !== undefined)),
    );
  }

  /** It has a session of its own, since calls that do not name it are no part of it. */
  async begin(call: Call): Promise<Buffer> {
    const held = this.desk.hold(this.desk.open(call.client, call.held?.settings ?? settingsOf(call)));
    await held.use({ sql: 'BEGIN', signal: call.signal }, (session) => session.perform('BEGIN'));
    return Buffer.from(held.id);
  }

  async end(call: Call, transaction: Buffer | undefined, commits: boolean): Promise<void> {
    const [held, sql] = [this.transaction(call, transaction), commits ? 'COMMIT' : 'ROLLBACK'];
    try {
      await held.use({ sql, signal: call.signal }, async (session) =>
        execute(session, await parseOne(session, sql), [], call.signal),
      );
      for (const [name, value] of commits ? Object.entries(held.settings) : [])
        call.held?.session.set(name, value);
    } finally {
      await this.desk.end(held);
    }
  }

  keep(call: Call, command: Command, handle: Buffer = Buffer.from(newSecret()), bytes = 0): Buffer {
    const size = (command.query?.length ?? 0) + bytes * 4 + 4096;
    if (size > PREPARED_BYTES)
      throw new NirvError(SqlState.programLimitExceeded, 'there are too many rows of parameters', {
        hint: 'Send them in parts.',
      });
    this.prepared.set(keyOf(call, handle), command, { size });
    return handle;
  }

  named(call: Call, handle: Buffer | undefined): Command {
    const command = this.prepared.get(keyOf(call, handle));
    if (command) return command;
    throw new NirvError(
      SqlState.invalidStatementName,
      'the prepared statement has been closed, or another server holds it',
    );
  }

  forget(call: Call, handle: Buffer | undefined): void {
    this.prepared.delete(keyOf(call, handle));
  }

  private transaction(call: Call, id: Buffer | undefined): HeldSession {
    const held = this.desk.held(id?.toString() ?? '', call.client);
    if (held && held.session.transactionStatus !== 'idle') return held;
    throw new NirvError(
      SqlState.noActiveTransaction,
      'the transaction has ended, or another server holds it',
    );
  }
}

const keyOf = ({ client }: Call, handle: Buffer | undefined): string =>
  JSON.stringify([client.identity.user, handle?.toString()]);

/** Text and NULL take the type that their place calls for, as literals do. */
export async function parameterRows(messages: AsyncIterable<IpcMessage>): Promise<ParameterRows> {
  const rows: Parameter[][] = [];
  for await (const { schema, batch } of readMessages(messages)) {
    if ((rows.length + batch.numRows) * Math.max(1, schema.fields.length) > MOST_VALUES)
      throw new NirvError(
        SqlState.programLimitExceeded,
        `there are over ${MOST_VALUES} values of parameters`,
        { hint: 'Send them in parts.' },
      );
    const columns = schema.fields.map((field: ArrowField<DataType>, index) => {
      const type = typeOfField(field);
      return foreignValues(present(batch.data.children[index]), type).map((value): Parameter =>
        !type || type.kind === 'text' ? { value: value as string | null } : { type, value },
      );
    });
    for (let row = 0; row < batch.numRows; row++) rows.push(columns.map((column) => present(column[row])));
  }
  return rows;
}
