import type { Logger } from 'pino';
import * as backend from './backend-messages.js';
import {
  overLimit,
  type Limits,
  type Session,
  type SessionOptions,
  type Statement,
} from '../../engine/index.js';
import { asNirvError, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { SpareControllers } from '../../sql/runtime/spare-controllers.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { SocketWriter } from '../socket-writer.js';
import { copyIn } from './copy-in/copy-in.js';
import { expandFormats } from './formats.js';
import type { FrameSource } from './frame-source.js';
import {
  decodeFrame,
  type BindMessage,
  type Frame,
  type FrontendMessage,
  type ParseMessage,
  type TargetMessage,
} from './frontend-messages.js';
import { Portal, type PortalHost } from './portal.js';
import { prepare, preparedInSql, readParameters, type PreparedStatement } from './prepared-statement.js';
import { ProtocolViolation } from './wire-errors.js';

const UNNAMED = '';
/** The messages that ReadyForQuery answers. After any other fails, all is skipped up to the next Sync. */
const ENDS_CYCLE: ReadonlySet<Frame['kind']> = new Set(['Query', 'Sync', 'FunctionCall']);

/** The simple and extended query protocols of one logged-in connection. It takes one message at a time. */
export class QueryFlow {
  private readonly statements = new Map<string, PreparedStatement>();
  private readonly portals = new Map<string, Portal>();
  private reported: Readonly<Record<string, string>> = {};
  private readonly session: Session;
  private readonly host: PortalHost;
  private inCycle = false;
  private skipping = false;
  private running?: { abort(reason: NirvError): void };
  private cancellation?: NirvError;

  constructor(
    openSession: (deallocate: SessionOptions['deallocate']) => Session,
    frames: FrameSource,
    private readonly output: SocketWriter,
    private readonly logger: Logger,
  ) {
    this.session = openSession((name) => this.deallocate(name));
    this.host = {
      session: this.session,
      output,
      spares: new SpareControllers(),
      copyIn: (...given) => copyIn(frames, output, ...given),
    };
  }

  get isIdle(): boolean {
    return !this.inCycle && this.session.transactionStatus === 'idle';
  }

  /** Throws only what must close the connection. */
  async handle(frame: Frame): Promise<void> {
    // The specification has copy data ignored outside a COPY, since a client may send it after one has failed.
    if (frame.kind.startsWith('Copy') || (this.skipping && frame.kind !== 'Sync')) return;
    this.skipping = false;
    this.cancellation = undefined;
    if (!this.inCycle) this.session.beginImplicit();
    this.inCycle = true;
    try {
      await this.dispatch(decodeFrame(frame));
    } catch (error) {
      if (error instanceof ProtocolViolation) throw error;
      this.report(error);
      this.skipping = !ENDS_CYCLE.has(frame.kind);
    }
    if (ENDS_CYCLE.has(frame.kind)) await this.endCycle();
  }

  /** Fails the message in hand. Between messages it does nothing. */
  cancel(reason: NirvError): void {
    this.cancellation = reason;
    this.running?.abort(reason);
  }

  /** Stops whatever is in hand, for good. `close` must still follow. */
  abandon(reason: NirvError): void {
    this.cancel(reason);
    // Closing the session also stops a statement that is only being described. `close` reports a failure.
    this.session.close().catch(() => {});
  }

  /** Tells the client of each setting that it tracks, if that has changed since it was last told. */
  reportSettings(): void {
    const [told, settings] = [this.reported, this.session.reportedSettings()];
    if (settings === told) return;
    for (const [name, value] of Object.entries(settings))
      if (told[name] !== value) this.output.send(backend.parameterStatus(name, value));
    this.reported = settings;
  }

  readyForQuery(): void {
    this.output.send(backend.READY_FOR_QUERY[this.session.transactionStatus]);
    this.output.flush();
  }

  async close(): Promise<void> {
    try {
      await this.closePortals();
    } finally {
      await this.session.close();
    }
  }

  private async dispatch(message: FrontendMessage): Promise<void> {
    switch (message.kind) {
      case 'Query':
        return this.query(message.sql);
      case 'Parse':
        return this.parse(message);
      case 'Bind':
        return this.bind(message);
      case 'Execute':
        return this.run(this.portal(message.portal), message.maxRows > 0 ? message.maxRows : Infinity);
      case 'Close':
        return this.closeTarget(message);
      case 'Describe':
        return this.describe(message);
      case 'Flush':
        this.output.flush();
        return;
      case 'FunctionCall':
        throw unsupported('the function call protocol');
      case 'CopyData':
      case 'CopyDone':
      case 'CopyFail':
      case 'Sync':
      case 'Terminate':
        return;
    }
  }

  /** What came since the last ReadyForQuery was one transaction, unless it opened a block. */
  private async endCycle(): Promise<void> {
    await this.session.endImplicit().catch((error: unknown) => this.report(error));
    if (this.session.transactionStatus === 'idle') await this.closePortals();
    this.reportSettings();
    this.readyForQuery();
    this.inCycle = false;
  }

  private async query(sql: string): Promise<void> {
    this.statements.delete(UNNAMED);
    await this.closePortal(UNNAMED);
    const statements = await this.session.parse(sql);
    if (statements.length === 0) this.output.send(backend.EMPTY_QUERY);
    if (statements.length > 1) this.session.beginImplicit(true);
    else this.session.expectLoneStatement();
    for (const statement of statements) {
      await this.run(new Portal(this.host, statement));
      await this.output.ready();
    }
  }

  private async parse(message: ParseMessage): Promise<void> {
    const { name } = message;
    if (name === UNNAMED) this.statements.delete(name);
    if (this.statements.has(name) || this.session.prepared.has(name))
      throw new NirvError(SqlState.duplicateStatement, `prepared statement "${name}" already exists`);
    checkRoom(name, this.statements, 'prepared statements', this.session.limits);
    this.statements.set(name, await this.prepare(message));
    this.output.send(backend.PARSE_COMPLETE);
  }

  private async prepare(text: Pick<ParseMessage, 'sql' | 'parameterOids'>): Promise<PreparedStatement> {
    const controller = (this.running = new AbortController());
    const prepared = await prepare(this.session, text, controller.signal).finally(
      () => (this.running = undefined),
    );
    controller.signal.throwIfAborted();
    return prepared;
  }

  private deallocate(name: string | undefined): boolean {
    if (name !== undefined) return this.statements.delete(name);
    const names = [...this.statements.keys()].filter((each) => each !== UNNAMED);
    for (const each of names) this.statements.delete(each);
    return names.length > 0;
  }

  private async bind(message: BindMessage): Promise<void> {
    const name = message.portal;
    const prepared = this.statement(message.statement);
    if (name === UNNAMED) await this.closePortal(name);
    if (this.portals.has(name))
      throw new NirvError(SqlState.duplicateCursor, `portal "${name}" already exists`);
    checkRoom(name, this.portals, 'portals', this.session.limits);
    const { statement, columns } = prepared;
    const parameters = readParameters(prepared, message, this.session.timeZone);
    const formats = columns ? expandFormats(message.resultFormats, columns.length, 'result') : [];
    this.portals.set(name, new Portal(this.host, statement, { name, parameters, columns, formats }));
    this.output.send(backend.BIND_COMPLETE);
  }

  private async describe({ target, name }: TargetMessage): Promise<void> {
    if (target === 'portal') return this.describePortal(name);
    const { parameters, columns } = this.statement(name);
    this.output.send(backend.parameterDescription(parameters.map(({ oid }) => oid)));
    this.output.send(columns ? backend.rowDescription(columns) : backend.NO_DATA);
  }

  /** A cursor that SQL declared is a portal too, and psycopg asks for its columns here. */
  private async describePortal(name: string): Promise<void> {
    if (name !== UNNAMED && !this.portals.has(name)) {
      const sql = `FETCH FROM ${quoteIdentifier(name)}`;
      const { columns } = await this.prepare({ sql, parameterOids: [] });
      if (columns) {
        this.output.send(backend.rowDescription(columns));
        return;
      }
    }
    this.portal(name).describe();
  }

  private async run(portal: Portal, maxRows?: number): Promise<void> {
    if (this.cancellation) throw this.cancellation;
    this.running = portal;
    const command = await portal.execute(maxRows).finally(() => (this.running = undefined));
    if (endsPortals(command, portal.statement)) await this.closePortals();
  }

  private async closeTarget({ target, name }: TargetMessage): Promise<void> {
    if (target === 'portal') await this.closePortal(name);
    else if (!this.statements.delete(name) && this.session.prepared.has(name))
      await this.session.perform(`DEALLOCATE ${quoteIdentifier(name)}`);
    this.output.send(backend.CLOSE_COMPLETE);
  }

  private statement(name: string): PreparedStatement {
    const prepared = this.statements.get(name) ?? preparedInSql(this.session, name);
    if (prepared) return prepared;
    const what = name === UNNAMED ? 'unnamed prepared statement' : `prepared statement "${name}"`;
    throw new NirvError(SqlState.invalidStatementName, `${what} does not exist`);
  }

  private portal(name: string): Portal {
    const portal = this.portals.get(name);
    if (!portal) throw new NirvError(SqlState.invalidCursorName, `portal "${name}" does not exist`);
    return portal;
  }

  private async closePortal(name: string): Promise<void> {
    const portal = this.portals.get(name);
    this.portals.delete(name);
    await portal?.close();
  }

  private async closePortals(): Promise<void> {
    for (const name of this.portals.keys()) await this.closePortal(name);
  }

  private report(error: unknown): void {
    if (!(error instanceof NirvError)) this.logger.error({ err: error }, 'internal error');
    this.session.fail();
    this.output.send(backend.errorResponse('ERROR', asNirvError(error)));
    this.output.flush();
  }
}

function checkRoom(name: string, taken: ReadonlyMap<string, unknown>, what: string, limits: Limits): void {
  if (name !== UNNAMED && taken.size - Number(taken.has(UNNAMED)) >= limits.max_prepared_statements)
    throw overLimit(`the number of ${what}`, 'max_prepared_statements', limits);
}

/** Going back to a savepoint has the tag ROLLBACK too, but its transaction goes on. */
function endsPortals(command: string | undefined, statement: Statement | undefined): boolean {
  if (command !== 'ROLLBACK' || !statement) return command === 'COMMIT' || command === 'DISCARD ALL';
  const { syntax } = statement;
  return !('TransactionStmt' in syntax && syntax.TransactionStmt.kind === 'TRANS_STMT_ROLLBACK_TO');
}
