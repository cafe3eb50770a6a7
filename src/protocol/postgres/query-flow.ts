import type { Logger } from 'pino';
import type { Session } from '../../engine/session.js';
import { asNirvError, NirvError, unsupported } from '../../sql/errors.js';
import type { SocketWriter } from '../socket-writer.js';
import * as backend from './backend-messages.js';
import { expandFormats } from './formats.js';
import {
  decodeFrame,
  type BindMessage,
  type Frame,
  type FrontendMessage,
  type ParseMessage,
  type TargetMessage,
} from './frontend-messages.js';
import { Portal } from './portal.js';
import { prepare, readParameters, type PreparedStatement } from './prepared-statement.js';
import { ProtocolViolation, WireState } from './wire-errors.js';

const UNNAMED = '';
/** The messages that ReadyForQuery answers. After any other fails, all is skipped up to the next Sync. */
const ENDS_CYCLE: ReadonlySet<Frame['kind']> = new Set(['Query', 'Sync', 'FunctionCall']);

/** The simple and extended query protocols of one logged-in connection. It takes one message at a time. */
export class QueryFlow {
  private readonly statements = new Map<string, PreparedStatement>();
  private readonly portals = new Map<string, Portal>();
  private readonly reported = new Map<string, string>();
  private skipping = false;
  private running?: Portal;
  private cancellation?: NirvError;

  constructor(
    private readonly session: Session,
    private readonly output: SocketWriter,
    private readonly logger: Logger,
  ) {}

  /** Throws only what must close the connection. */
  async handle(frame: Frame): Promise<void> {
    if (this.skipping && frame.kind !== 'Sync') return;
    this.skipping = false;
    this.cancellation = undefined;
    try {
      await this.dispatch(decodeFrame(frame));
    } catch (error) {
      if (error instanceof ProtocolViolation) throw error;
      this.report(error);
      this.skipping = !ENDS_CYCLE.has(frame.kind);
    }
    if (!ENDS_CYCLE.has(frame.kind)) return;
    if (this.session.transactionStatus === 'idle') await this.closePortals();
    this.reportSettings();
    this.readyForQuery();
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
    for (const [name, value] of Object.entries(this.session.reportedSettings())) {
      if (this.reported.get(name) !== value) this.output.send(backend.parameterStatus(name, value));
      this.reported.set(name, value);
    }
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
        this.describe(message);
        return;
      case 'Flush':
        this.output.flush();
        return;
      case 'FunctionCall':
        throw unsupported('the function call protocol');
      // The specification has copy data ignored outside a COPY, since a client may send it after one has failed.
      case 'Copy':
      case 'Sync':
      case 'Terminate':
        return;
    }
  }

  private async query(sql: string): Promise<void> {
    this.statements.delete(UNNAMED);
    await this.closePortal(UNNAMED);
    const statements = await this.session.parse(sql);
    if (statements.length === 0) this.output.send(backend.EMPTY_QUERY);
    for (const statement of statements) {
      await this.run(new Portal(this.session, this.output, statement));
      await this.output.ready();
    }
  }

  private async parse(message: ParseMessage): Promise<void> {
    const { name } = message;
    if (name === UNNAMED) this.statements.delete(name);
    if (this.statements.has(name))
      throw new NirvError(WireState.duplicateStatement, `prepared statement "${name}" already exists`);
    const prepared = await prepare(this.session, message);
    if (this.cancellation) throw this.cancellation;
    this.statements.set(name, prepared);
    this.output.send(backend.PARSE_COMPLETE);
  }

  private async bind(message: BindMessage): Promise<void> {
    const name = message.portal;
    const prepared = this.statement(message.statement);
    if (name === UNNAMED) await this.closePortal(name);
    if (this.portals.has(name))
      throw new NirvError(WireState.duplicatePortal, `portal "${name}" already exists`);
    const { statement, columns } = prepared;
    const parameters = readParameters(prepared, message, this.session.timeZone);
    const formats = columns ? expandFormats(message.resultFormats, columns.length, 'result') : [];
    this.portals.set(
      name,
      new Portal(this.session, this.output, statement, { name, parameters, columns, formats }),
    );
    this.output.send(backend.BIND_COMPLETE);
  }

  private describe({ target, name }: TargetMessage): void {
    if (target === 'portal') {
      this.portal(name).describe();
      return;
    }
    const { parameters, columns } = this.statement(name);
    this.output.send(backend.parameterDescription(parameters.map(({ oid }) => oid)));
    this.output.send(columns ? backend.rowDescription(columns) : backend.NO_DATA);
  }

  private async run(portal: Portal, maxRows?: number): Promise<void> {
    if (this.cancellation) throw this.cancellation;
    this.running = portal;
    const command = await portal.execute(maxRows).finally(() => (this.running = undefined));
    if (command === 'DISCARD ALL') this.statements.clear();
    if (command === 'DISCARD ALL' || command === 'COMMIT' || command === 'ROLLBACK')
      await this.closePortals();
  }

  private async closeTarget({ target, name }: TargetMessage): Promise<void> {
    if (target === 'statement') this.statements.delete(name);
    else await this.closePortal(name);
    this.output.send(backend.CLOSE_COMPLETE);
  }

  private statement(name: string): PreparedStatement {
    const prepared = this.statements.get(name);
    if (prepared) return prepared;
    const what = name === UNNAMED ? 'unnamed prepared statement' : `prepared statement "${name}"`;
    throw new NirvError(WireState.undefinedStatement, `${what} does not exist`);
  }

  private portal(name: string): Portal {
    const portal = this.portals.get(name);
    if (!portal) throw new NirvError(WireState.undefinedPortal, `portal "${name}" does not exist`);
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
