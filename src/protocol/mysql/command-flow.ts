import type { Logger } from 'pino';
import { checkText, CLIENT_DIALECTS, splitStatements, type Parameter } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Field, SqlType } from '../../sql/types/sql-type.js';
import { decodeText } from './charsets.js';
import type { ClientSession } from './client-session.js';
import { Capability, Command, Status } from './codes.js';
import { Er, MysqlError, ProtocolViolation } from './errors.js';
import type { PacketStream } from './packet-stream.js';
import { lengthEncoded } from './payload-fields.js';
import type { PayloadReader } from './payload-reader.js';
import type { PreparedStatement } from './prepared-statement.js';
import { columnDefinition, endMessage, errorMessage, okMessage, preparedMessage } from './responses.js';
import type { RowFormat } from './rows/column-cells.js';
import { RowStream } from './rows/row-stream.js';
import { StatementTable } from './statement-table.js';
import { compile } from './statements/compile.js';
import { quoteName } from './statements/quote.js';
import type { Runnable } from './statements/runnable.js';

const READ_ONLY_CURSOR = 1;
/** Drivers convert a value to the type announced for it, so none is: each then sends the type that it has. */
const ANY_STRING: SqlType = { kind: 'varchar', length: 16_383 };
const PLACEHOLDER: Field = { name: '?', type: ANY_STRING, nullable: true };

/** Answers the commands of one session, one at a time. */
export class CommandFlow {
  /** The statement that is running. */
  statement: string | undefined;
  since = Date.now();
  private readonly prepared = new StatementTable(() => this.session.engine.limits);
  private controller = new AbortController();
  private abandoned?: NirvError;
  private takesSeveral: boolean;

  constructor(
    readonly session: ClientSession,
    private readonly packets: PacketStream,
    private readonly logger: Logger,
  ) {
    this.takesSeveral = (session.login.capabilities & Capability.multiStatements) !== 0;
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get isIdle(): boolean {
    return this.session.engine.transactionStatus === 'idle' && this.prepared.openCursors === 0;
  }

  /** An error is the command's answer. Only one that must close the connection is thrown. */
  async handle(command: number, fields: PayloadReader): Promise<void> {
    this.controller = new AbortController();
    try {
      await this.dispatch(command, fields);
    } catch (thrown) {
      if (thrown instanceof ProtocolViolation) throw thrown;
      const error = asNirvError(thrown);
      if (error !== thrown) this.logger.error({ err: thrown }, 'internal error');
      if (!this.abandoned) this.packets.send(errorMessage(error, this.session.encoding.charset));
      this.session.diagnostics.fail(error);
    } finally {
      [this.statement, this.since] = [undefined, Date.now()];
    }
  }

  interrupt(reason: NirvError): void {
    if (this.statement !== undefined) this.controller.abort(reason);
  }

  /** The client has gone, or is being sent away. */
  abandon(reason: NirvError): void {
    this.abandoned ??= reason;
    this.controller.abort(reason);
  }

  async close(): Promise<void> {
    try {
      await this.prepared.closeAll();
    } finally {
      await this.session.engine.close();
    }
  }

  private async dispatch(command: number, fields: PayloadReader): Promise<void> {
    const { session, prepared } = this;
    const text = (): string => decodeText(fields.bytes(), session.charset);
    switch (command) {
      case Command.query:
        session.diagnostics.startStatement();
        return this.query(text());
      case Command.prepare:
        session.diagnostics.startStatement();
        return this.prepare(text());
      case Command.execute:
        session.diagnostics.startStatement();
        return this.execute(prepared.get(fields.integer(4)), fields);
      case Command.fetch:
        return this.fetch(fields.integer(4), fields.integer(4));
      case Command.sendLongData: {
        prepared.addLongData(fields.integer(4), fields.integer(2), fields.bytes());
        return;
      }
      case Command.closeStatement:
        return prepared.close(fields.integer(4));
      case Command.resetStatement:
        await prepared.reset(fields.integer(4));
        break;
      case Command.initDatabase:
        await session.use(text(), this.signal);
        break;
      case Command.kill:
        session.server.kill(fields.integer(4), 'connection', session.login.user);
        break;
      case Command.ping:
        break;
      case Command.fieldList:
        return this.listFields(decodeText(fields.terminated(), session.charset), text());
      case Command.setOption:
        this.takesSeveral = fields.integer(2) === 0;
        {
          this.packets.send(endMessage(session.summary()));
          return;
        }
      case Command.statistics: {
        const { Uptime, Threads_connected, Questions } = session.server.status();
        this.packets.send(
          Buffer.from(`Uptime: ${Uptime}  Threads: ${Threads_connected}  Questions: ${Questions}`),
        );
        return;
      }
      default:
        throw new MysqlError(Er.unknownCommand, `command ${command} is not supported`);
    }
    this.packets.send(okMessage(session.summary()));
  }

  private async query(sql: string): Promise<void> {
    const texts = this.split(sql, this.takesSeveral);
    for (const [index, text] of texts.entries()) {
      if (index > 0) this.session.diagnostics.startStatement();
      this.begin(text);
      const stream = await this.start(await compile(text, this.session), [], 'text');
      await this.sendResult(stream, index < texts.length - 1 ? Status.moreResults : 0);
    }
  }

  private async prepare(sql: string): Promise<void> {
    const [text = ''] = this.split(sql, false);
    this.begin(text);
    const { id, parameterCount, columns } = await this.prepared.add(
      text,
      await compile(text, this.session),
      this.signal,
    );
    const groups = [Array<Field>(parameterCount).fill(PLACEHOLDER), columns].filter(
      ({ length }) => length > 0,
    );
    const messages = groups.flatMap((group) => [
      ...this.definitions(group),
      endMessage(this.session.summary()),
    ]);
    this.packets.send(preparedMessage(id, columns.length, parameterCount, this.session.summary().warnings));
    for (const message of messages) this.packets.send(message);
  }

  private async execute(prepared: PreparedStatement, fields: PayloadReader): Promise<void> {
    const wantsCursor = (fields.integer(1) & READ_ONLY_CURSOR) !== 0;
    fields.bytes(4); // The iteration count, which is always 1.
    const parameters = prepared.readParameters(fields, this.session.charset);
    this.begin(prepared.text);
    await prepared.closeCursor();
    if (wantsCursor) this.prepared.checkRoomForCursor();
    const stream = await this.start(prepared.runnable, parameters, 'binary');
    const { columns } = stream.result;
    if (!wantsCursor || !columns) return this.sendResult(stream, 0);
    prepared.cursor = stream;
    this.sendColumns(columns, Status.cursorExists);
  }

  private async fetch(id: number, count: number): Promise<void> {
    const prepared = this.prepared.get(id);
    const { cursor } = prepared;
    if (!cursor) throw new MysqlError(Er.noCursor, `statement ${id} has no open cursor`);
    [this.controller, this.statement, this.since] = [cursor.controller, prepared.text, Date.now()];
    let isOver = true;
    try {
      isOver = await cursor.send(this.packets, count);
    } finally {
      if (isOver) await prepared.closeCursor();
    }
    this.packets.send(endMessage(this.session.summary(isOver ? Status.lastRowSent : Status.cursorExists)));
  }

  /** The command-line clients ask this, to complete names. */
  private async listFields(table: string, pattern: string): Promise<void> {
    if (pattern !== '' && pattern !== '%')
      throw new MysqlError(Er.notSupported, 'a pattern in a field list is not supported', {
        hint: 'Use SHOW COLUMNS … LIKE.',
      });
    const { columns = [] } = await (
      await compile(`SELECT * FROM ${quoteName(table)}`, this.session)
    ).describe(this.signal);
    const noDefault = Buffer.of(0xfb);
    for (const definition of this.definitions(columns))
      this.packets.send(Buffer.concat([definition, noDefault]));
    this.packets.send(endMessage(this.session.summary()));
  }

  /** Text that is all comment is one statement, which does nothing. */
  private split(sql: string, takesSeveral: boolean): string[] {
    if (sql.trim() === '') throw new MysqlError(Er.emptyQuery, 'Query was empty');
    checkText(sql, CLIENT_DIALECTS.mysql, this.session.engine.limits);
    const texts = splitStatements(sql, 'mysql');
    if (texts.length <= 1 || takesSeveral) return texts.length === 0 ? [''] : texts;
    throw new NirvError(SqlState.syntaxError, 'syntax error: a second statement follows the first', {
      hint: 'Several statements need a client that has turned them on, and cannot be prepared.',
    });
  }

  private begin(text: string): void {
    this.signal.throwIfAborted();
    [this.statement, this.since] = [text, Date.now()];
    this.session.server.counts.questions++;
  }

  private async start(
    runnable: Runnable,
    parameters: readonly Parameter[],
    format: RowFormat['format'],
  ): Promise<RowStream> {
    const { session, controller } = this;
    const result = await runnable.run(parameters, controller.signal);
    session.noteResult(result);
    return new RowStream(
      result,
      { format, zone: session.engine.timeZone, charset: session.encoding.charset },
      controller,
    );
  }

  private async sendResult(stream: RowStream, flags: number): Promise<void> {
    const { columns } = stream.result;
    try {
      if (columns) this.sendColumns(columns, flags);
      await stream.send(this.packets);
    } finally {
      await stream.close();
    }
    const summary = this.session.summary(flags);
    this.packets.send(columns ? endMessage(summary) : okMessage(summary, stream.result));
  }

  private sendColumns(columns: readonly Field[], flags: number): void {
    const messages = [
      lengthEncoded(columns.length),
      ...this.definitions(columns),
      endMessage(this.session.summary(flags)),
    ];
    for (const message of messages) this.packets.send(message);
  }

  /** A name may fail to encode, so all are made before any is sent. */
  private definitions(columns: readonly Field[]): Buffer[] {
    const { encoding } = this.session;
    return columns.map((column) => columnDefinition(column, encoding));
  }
}
