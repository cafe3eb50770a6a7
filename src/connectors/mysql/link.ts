/** One logged-in socket. This is the only file that reaches into mysql2, for raw rows and the socket. */
import type { Socket } from 'node:net';
import mysql, {
  type Connection,
  type FieldPacket,
  type PrepareStatementInfo,
  type ResultSetHeader,
} from 'mysql2';
import { NirvError, SqlState } from '../../sql/errors.js';
import { afterSeconds, settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import { loginOptions, type MysqlSource } from './address.js';
import { connectionLost, isConnectionFailure, loginError, statementError } from './errors.js';
import { killQuery, ownListing, type Listing } from './kill-query.js';

/** A row of a catalog query: each value as text. */
export type TextRow = readonly (string | null)[];

export interface TextResult {
  readonly rows: readonly TextRow[];
  readonly columns: readonly FieldPacket[];
}

export interface RowSink {
  begin(columns: readonly FieldPacket[]): void;
  /** A row in the binary protocol, which starts at `start` in a buffer that is never written again. */
  add(buffer: Buffer, start: number): void;
}

interface Packet {
  readonly buffer: Buffer;
  readonly offset: number;
  isEOF(): boolean;
  eofWarningCount(): number;
}

/** mysql2 gives each packet of an answer to its command's `execute`, which says whether it was the last. */
interface Command {
  execute(packet: Packet | undefined, connection: unknown): boolean;
  once(event: 'fields', listener: (columns: readonly FieldPacket[] | undefined) => void): void;
}

const ROW_HEADER = 0x00;
/** A statement that is about to end is not worth a second login to kill. */
const GRACE_SECONDS = 0.02;
/** How long a killed statement has to end before its socket is given up. */
const STOP_SECONDS = 2;
/** How long to go on trying to deliver the kill, even so. */
const KILL_SECONDS = 5;
/** How many logins may be spent on reaching the statement's server through a load balancer. */
const KILL_LOGINS = 16;

/** The sources of which the log says already that their statements cannot be killed. */
const unkillable = new WeakSet<MysqlSource>();

export class Link {
  private dead = false;
  /** Fails the command that is waiting for its answer, if there is one. */
  private failCommand?: (error: NirvError) => void;
  private command: Promise<unknown> = Promise.resolve();
  private stopping?: Promise<void>;
  private listing?: Listing;

  private constructor(
    private readonly connection: Connection,
    private readonly source: MysqlSource,
  ) {
    connection.on('error', (error: Error) => this.destroy(error));
    connection.on('end', () => this.destroy());
  }

  /** Logs in and runs `prepare`, both within `connect_timeout`. */
  static async open(
    source: MysqlSource,
    signal: AbortSignal,
    prepare: (link: Link) => Promise<unknown>,
  ): Promise<Link> {
    let link: Link | undefined;
    let timer: NodeJS.Timeout | undefined;
    try {
      const connection = mysql.createConnection({
        ...(await loginOptions(source.address)),
        charset: 'UTF8MB4_BIN',
        flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
        connectAttributes: { program_name: 'nirv' },
        connectTimeout: 0,
        keepAliveInitialDelay: 30_000,
        disableEval: true,
        supportBigNumbers: true,
        rowsAsArray: true,
        typeCast: (field) => field.string('utf8'),
      });
      const opening = (link = new Link(connection, source));
      const ready = new Promise((resolve, reject) => {
        timer = afterSeconds(source.config.timeout_config.connect_timeout, () =>
          reject(Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' })),
        );
        connection.connect((error) => (error ? reject(error) : void prepare(opening).then(resolve, reject)));
      });
      await unlessAborted(ready, signal);
      return opening;
    } catch (error) {
      link?.destroy();
      signal.throwIfAborted();
      throw loginError(error instanceof NirvError ? (error.cause ?? error) : error, source);
    } finally {
      clearTimeout(timer);
    }
  }

  get alive(): boolean {
    return !this.dead;
  }

  get bytesRead(): number {
    return this.socket.bytesRead;
  }

  /** Learns how another connection can recognise this one. Without that, `stop` can only close the socket. */
  async identify(): Promise<void> {
    this.listing = await ownListing(this, this.connection.threadId);
    if (this.listing || unkillable.has(this.source)) return;
    unkillable.add(this.source);
    this.source.logger.warn(
      { source: this.source.name },
      'the server does not list this connection in information_schema.PROCESSLIST by the id given at login, so a cancel sends no KILL QUERY and only closes the socket',
    );
  }

  query(sql: string, values: readonly string[] = []): Promise<TextResult> {
    return this.send((finish) => {
      this.connection.query(sql, [...values], (error, rows, columns?: FieldPacket[]) => {
        finish(error, {
          rows: Array.isArray(rows) ? (rows as unknown as TextRow[]) : [],
          columns: columns ?? [],
        });
      });
    });
  }

  /** Rolls back, frees locks, drops variables and temporary tables, and gives every setting the server's default. */
  reset(): Promise<void> {
    return this.send((finish) => this.connection.reset((error) => finish(error ?? null, undefined)));
  }

  prepare(sql: string): Promise<PrepareStatementInfo> {
    return this.send((finish) => this.connection.prepare(sql, finish));
  }

  /** Runs a statement once and frees it. Resolves after the last row, with the number of warnings. */
  execute(statement: PrepareStatementInfo, parameters: readonly unknown[], sink: RowSink): Promise<number> {
    return this.send((finish) => {
      let warnings = 0;
      const command = statement.execute(parameters, (error, parsed) => {
        const bypassed = Array.isArray(parsed) && parsed.length > 0;
        finish(bypassed ? new Error('this version of mysql2 does not hand over raw rows') : error, warnings);
      }) as unknown as Command;
      if (this.alive) statement.close();
      command.once('fields', (columns) => {
        if (!columns) return;
        sink.begin(columns);
        const parse = command.execute.bind(command);
        command.execute = (packet, connection) => {
          if (packet?.buffer[packet.offset] === ROW_HEADER) {
            sink.add(packet.buffer, packet.offset);
            return false;
          }
          if (packet?.isEOF()) warnings = packet.eofWarningCount();
          return parse(packet, connection);
        };
      });
    });
  }

  /** As `execute`, for a statement that gives no rows. */
  modify(statement: PrepareStatementInfo, parameters: readonly unknown[]): Promise<ResultSetHeader> {
    return this.send((finish) => {
      statement.execute(parameters, (error, header) => finish(error, header as ResultSetHeader));
      if (this.alive) statement.close();
    });
  }

  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  /** An idle link must not keep the process alive. */
  rest(): void {
    if (!this.failCommand) this.socket.unref();
  }

  /** Ends the running command at the server. Afterwards the link is either idle or dead. Never throws. */
  stop(): Promise<void> {
    return (this.stopping ??= this.interrupt().finally(() => (this.stopping = undefined)));
  }

  async close(): Promise<void> {
    await this.stop();
    if (this.dead) return;
    // Saying goodbye keeps "Aborted connection" out of the server's log.
    const ended = this.send((finish) => this.connection.end(() => finish(null, undefined)));
    await settlesWithin(ended, STOP_SECONDS);
    this.destroy();
  }

  destroy(cause?: Error): void {
    if (this.dead) return;
    this.dead = true;
    this.failCommand?.(connectionLost(this.source, cause));
    this.connection.destroy();
    this.socket.destroy();
  }

  private get socket(): Socket {
    return (this.connection as unknown as { stream: Socket }).stream;
  }

  private send<T>(start: (finish: (error: Error | null, result: T) => void) => void): Promise<T> {
    const command = new Promise<T>((resolve, reject) => {
      if (this.dead) throw connectionLost(this.source);
      if (this.failCommand)
        throw new NirvError(SqlState.internalError, 'internal error: the connection is busy');
      this.failCommand = reject;
      this.socket.ref().resume();
      start((error, result) => {
        this.failCommand = undefined;
        if (!error) {
          resolve(result);
          return;
        }
        const failure = statementError(error, this.source);
        if (isConnectionFailure(failure)) this.destroy();
        reject(failure);
      });
    });
    this.command = command;
    return command;
  }

  private async interrupt(): Promise<void> {
    if (this.dead || !this.failCommand) return;
    this.resume();
    if (await settlesWithin(this.command, GRACE_SECONDS)) return;
    const recovery = this.kill();
    void recovery.catch(() => this.destroy());
    if (!(await settlesWithin(recovery, STOP_SECONDS))) this.destroy();
  }

  private async kill(): Promise<void> {
    const { listing } = this;
    const signal = AbortSignal.timeout(KILL_SECONDS * 1000);
    for (let logins = 0; listing && this.failCommand && logins < KILL_LOGINS; logins++) {
      // From outside the pool, which may be full of statements that all want stopping.
      const killer = await Link.open(this.source, signal, () => Promise.resolve());
      if (await unlessAborted(killQuery(killer, listing), signal).finally(() => killer.close())) break;
    }
    await settlesWithin(this.command, STOP_SECONDS);
    // A kill that came after the statement's end would otherwise wait for the next one.
    await this.query('DO SLEEP(0)').catch(() => this.query('DO 0'));
  }
}
