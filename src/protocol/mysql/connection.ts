import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { withinLoginTime } from '../tcp-listener.js';
import { UTF8MB4 } from './charsets.js';
import { ClientSession } from './client-session.js';
import { Command } from './codes.js';
import { CommandFlow } from './command-flow.js';
import { FAST_AUTH_SUCCESS, greeting, readChangeUser, readLogin, type Login } from './handshake.js';
import { MAX_LOGIN_BYTES, MAX_MESSAGE_BYTES } from './limits.js';
import { PacketStream } from './packet-stream.js';
import { PayloadReader } from './payload-reader.js';
import { errorMessage, okMessage } from './responses.js';
import type { Activity, Peer, Server } from './server.js';

/** One client's socket, from the greeting until all that it held is freed. */
export class Connection implements Peer {
  private readonly packets: PacketStream;
  private readonly address: string;
  /** Replaced when the client resets the connection or changes user. */
  private flow?: CommandFlow;
  private isOpen = true;
  readonly finished: Promise<void>;

  constructor(
    socket: Socket,
    private readonly id: number,
    private readonly server: Server,
    private readonly logger: Logger,
  ) {
    this.packets = new PacketStream(socket);
    this.address = socket.remoteAddress ?? '';
    for (const event of ['end', 'close'])
      socket.on(event, () =>
        this.abandon(new NirvError(SqlState.connectionFailure, 'connection to client lost')),
      );
    socket.on('error', (error) => logger.debug({ err: error }, 'client socket failed'));
    server.counts.connections++;
    this.finished = this.serve();
  }

  get isLoggedIn(): boolean {
    return this.isOpen && this.flow !== undefined;
  }

  get activity(): Activity | undefined {
    if (!this.isOpen || !this.flow) return undefined;
    const { session, statement, since } = this.flow;
    return {
      id: this.id,
      address: this.address,
      login: session.login,
      database: session.database,
      statement,
      since,
    };
  }

  interrupt(reason: NirvError): void {
    this.flow?.interrupt(reason);
  }

  terminate(reason: NirvError): void {
    this.packets.send(errorMessage(reason, this.flow?.session.encoding.charset ?? UTF8MB4));
    this.abandon(reason);
    this.packets.close();
  }

  private abandon(reason: NirvError): void {
    this.isOpen = false;
    this.flow?.abandon(reason);
  }

  private async serve(): Promise<void> {
    try {
      await withinLoginTime(this, this.server.config.connection_timeout, () => this.logIn());
      while (this.flow && (await this.answer(this.flow))) await this.packets.ready();
    } catch (thrown) {
      const error = asNirvError(thrown);
      if (error.code === SqlState.internalError) this.logger.error({ err: thrown }, 'internal error');
      else this.logger.info({ code: error.code }, `closing a connection: ${error.message}`);
      this.terminate(error);
    }
    this.isOpen = false;
    this.packets.close();
    try {
      await this.flow?.close();
    } catch (error) {
      this.logger.error({ err: error }, 'could not close a session');
    }
  }

  private async logIn(): Promise<void> {
    this.packets.send(greeting(this.id));
    const message = await this.packets.read(MAX_LOGIN_BYTES);
    if (!message) return;
    const login = readLogin(message);
    this.server.checkRoom();
    await this.startSession(login);
    this.logger.debug(
      { user: login.user, attributes: Object.fromEntries(login.attributes) },
      'client logged in',
    );
  }

  private async startSession(login: Login): Promise<void> {
    const previous = this.flow;
    const session = new ClientSession(this.server, this.id, login, this.address);
    this.flow = new CommandFlow(session, this.packets, this.logger);
    await previous?.close();
    if (login.database !== undefined) await session.use(login.database, this.flow.signal);
    if (login.awaitsFastAuth) this.packets.send(FAST_AUTH_SUCCESS);
    this.packets.send(okMessage(session.summary()));
  }

  /** Answers one command. Says whether more may follow. */
  private async answer(flow: CommandFlow): Promise<boolean> {
    this.packets.startExchange();
    const message = await this.packets.read(MAX_MESSAGE_BYTES);
    if (!message) return false;
    const fields = new PayloadReader(message);
    const command = fields.integer(1);
    if (command === Command.quit) return false;
    // What a departed client left behind is still read, to tell it of a broken message, but nothing is run for it.
    if (!this.isOpen) return true;
    const { login, database } = flow.session;
    if (command === Command.changeUser) await this.startSession(readChangeUser(fields, login));
    else if (command === Command.resetConnection)
      await this.startSession({ ...login, database, awaitsFastAuth: false });
    else await flow.handle(command, fields);
    return true;
  }
}
