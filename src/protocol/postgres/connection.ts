import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import type { Client, Engine, Notice } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { ClientSocket } from '../client-socket.js';
import type { ListenerConfig } from '../contract.js';
import { withinLoginTime, type ClientConnection } from '../tcp-listener.js';
import { checkTransport } from '../tls.js';
import { authenticate } from './authentication.js';
import { AUTHENTICATION_OK, backendKeyData, errorResponse, noticeResponse } from './backend-messages.js';
import { FrameSource } from './frame-source.js';
import { QueryFlow } from './query-flow.js';
import { checkDatabase, readStartup, type CancelKey, type Login } from './startup.js';

/** What a connection needs of its listener. */
export interface ConnectionHost {
  readonly engine: Engine;
  readonly config: ListenerConfig;
  /** Throws when there is no room for another client. */
  checkRoom(): void;
  cancel(key: CancelKey): void;
}

/** One client's socket, from its first byte until all that it held is freed. */
export class Connection implements ClientConnection {
  private readonly secret = randomBytes(4).readInt32BE();
  private readonly frames: FrameSource;
  private flow?: QueryFlow;
  private clientLeft = false;
  private dismissal?: NirvError;
  /** Never rejects. */
  readonly finished: Promise<void>;

  constructor(
    private readonly socket: ClientSocket,
    private readonly processId: number,
    private readonly host: ConnectionHost,
    private readonly logger: Logger,
  ) {
    this.frames = new FrameSource(socket.input, () => host.engine.config.limits.max_message_bytes);
    socket.onLeave = (reason) => {
      this.clientLeft = true;
      this.flow?.abandon(reason);
    };
    this.finished = this.serve();
  }

  get isLoggedIn(): boolean {
    return this.flow !== undefined && !this.clientLeft;
  }

  cancel(secret: number): void {
    if (secret !== this.secret) return;
    this.flow?.cancel(new NirvError(SqlState.queryCanceled, 'canceling statement due to user request'));
  }

  terminate(reason: NirvError): void {
    this.socket.output.send(errorResponse('FATAL', reason));
    this.flow?.abandon(reason);
    this.hangUp();
  }

  dismiss(reason: NirvError): void {
    this.dismissal = reason;
    if (this.flow?.isIdle) this.terminate(reason);
  }

  private async serve(): Promise<void> {
    try {
      await withinLoginTime(this, this.host.config.connection_timeout, () => this.start());
      if (this.flow) await this.answer(this.flow);
    } catch (thrown) {
      const error = asNirvError(thrown);
      if (error.code === SqlState.internalError) this.logger.error({ err: thrown }, 'internal error');
      else this.logger.info({ code: error.code }, `closing a connection: ${error.message}`);
      this.terminate(error);
    }
    this.hangUp();
    await this.flow
      ?.close()
      .catch((error: unknown) => this.logger.error({ err: error }, 'could not close a session'));
  }

  private async start(): Promise<void> {
    const { socket, host } = this;
    const request = await readStartup(socket, host.engine.config.limits.max_login_bytes);
    if (request?.kind === 'cancel') host.cancel(request);
    if (request?.kind !== 'login') return;
    try {
      checkTransport(socket.peer, host.config.tls_config);
      const client = await socket.unlessClosed(authenticate(request.user, socket, host.engine));
      if (client) this.logIn(request, client);
    } catch (error) {
      host.engine.gate.noteRefusal(socket.peer, request.user, error);
      throw error;
    }
  }

  private logIn(login: Login, client: Client): void {
    const { output } = this.socket;
    const { engine } = this.host;
    if (this.dismissal) throw this.dismissal;
    checkDatabase(login);
    this.host.checkRoom();
    const onNotice = (notice: Notice): void => {
      output.send(noticeResponse(notice));
      output.flush();
    };
    this.flow = new QueryFlow(
      (deallocate) =>
        engine.session({ client, settings: login.settings, onNotice, deallocate, processId: this.processId }),
      this.frames,
      output,
      this.logger,
    );
    output.send(AUTHENTICATION_OK);
    this.flow.reportSettings();
    output.send(backendKeyData(this.processId, this.secret));
    this.flow.readyForQuery();
    this.logger.debug({ user: login.user }, 'client logged in');
  }

  private async answer(flow: QueryFlow): Promise<void> {
    for (;;) {
      const frame = await this.frames.next();
      if (!frame || frame.kind === 'Terminate') return;
      // What a departed client left behind is still read, to tell it of a broken message, but nothing is run for it.
      if (!this.clientLeft) await flow.handle(frame);
      await this.socket.output.ready();
      if (this.dismissal) this.dismiss(this.dismissal);
    }
  }

  private hangUp(): void {
    this.clientLeft = true;
    this.socket.close();
  }
}
