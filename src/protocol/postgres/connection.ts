import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import type { Engine } from '../../engine/engine.js';
import type { Notice } from '../../engine/interface.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { SocketReader } from '../socket-reader.js';
import { SocketWriter } from '../socket-writer.js';
import { withinLoginTime } from '../tcp-listener.js';
import { AUTHENTICATION_OK, backendKeyData, errorResponse, noticeResponse } from './backend-messages.js';
import { FrameSource } from './frame-source.js';
import { QueryFlow } from './query-flow.js';
import { readStartup, type CancelKey, type Login } from './startup.js';

/** What a connection needs of its listener. */
export interface ConnectionHost {
  readonly engine: Engine;
  /** 0 is no limit. */
  readonly loginSeconds: number;
  /** Throws when there is no room for another client. */
  checkRoom(): void;
  cancel(key: CancelKey): void;
}

/** One client's socket, from its first byte until all that it held is freed. */
export class Connection {
  private readonly secret = randomBytes(4).readInt32BE();
  private readonly input: SocketReader;
  private readonly frames: FrameSource;
  private readonly output: SocketWriter;
  private flow?: QueryFlow;
  private clientLeft = false;
  /** Never rejects. */
  readonly finished: Promise<void>;

  constructor(
    socket: Socket,
    private readonly processId: number,
    private readonly host: ConnectionHost,
    private readonly logger: Logger,
  ) {
    this.input = new SocketReader(socket);
    this.frames = new FrameSource(this.input);
    this.output = new SocketWriter(socket);
    const leave = (): void => {
      this.clientLeft = true;
      this.flow?.abandon(new NirvError(SqlState.connectionFailure, 'connection to client lost'));
    };
    socket.on('end', leave).on('close', leave);
    socket.on('error', (error) => logger.debug({ err: error }, 'client socket failed'));
    this.finished = this.serve();
  }

  get isLoggedIn(): boolean {
    return this.flow !== undefined && !this.clientLeft;
  }

  cancel(secret: number): void {
    if (secret !== this.secret) return;
    this.flow?.cancel(new NirvError(SqlState.queryCanceled, 'canceling statement due to user request'));
  }

  /** Stops the statement that is running, tells the client why, and closes. */
  terminate(reason: NirvError): void {
    this.output.send(errorResponse('FATAL', reason));
    this.flow?.abandon(reason);
    this.hangUp();
  }

  private async serve(): Promise<void> {
    try {
      await this.start();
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
    const request = await withinLoginTime(this, this.host.loginSeconds, () =>
      readStartup(this.input, this.output),
    );
    if (request?.kind === 'cancel') this.host.cancel(request);
    if (request?.kind === 'login') this.logIn(request);
  }

  private logIn({ user, settings }: Login): void {
    this.host.checkRoom();
    const onNotice = (notice: Notice): void => {
      this.output.send(noticeResponse(notice));
      this.output.flush();
    };
    this.flow = new QueryFlow(
      (deallocate) =>
        this.host.engine.session({ user, settings, onNotice, deallocate, processId: this.processId }),
      this.frames,
      this.output,
      this.logger,
    );
    this.output.send(AUTHENTICATION_OK);
    this.flow.reportSettings();
    this.output.send(backendKeyData(this.processId, this.secret));
    this.flow.readyForQuery();
    this.logger.debug({ user }, 'client logged in');
  }

  private async answer(flow: QueryFlow): Promise<void> {
    for (;;) {
      const frame = await this.frames.next();
      if (!frame || frame.kind === 'Terminate') return;
      // What a departed client left behind is still read, to tell it of a broken message, but nothing is run for it.
      if (!this.clientLeft) await flow.handle(frame);
      await this.output.ready();
    }
  }

  private hangUp(): void {
    this.clientLeft = true;
    this.input.stop();
    this.output.end();
  }
}
