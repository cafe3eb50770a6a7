import type { Logger } from 'pino';
import type { Client } from '../../engine/index.js';
import { asNirvError, SqlState, type NirvError } from '../../sql/errors.js';
import type { ClientSocket } from '../client-socket.js';
import { withinLoginTime } from '../tcp-listener.js';
import { checkTransport } from '../tls.js';
import { Authentication } from './authentication.js';
import { UTF8MB4 } from './charsets.js';
import { ClientSession } from './client-session.js';
import { Command } from './codes.js';
import { CommandFlow } from './command-flow.js';
import { greeting, isTlsRequest, newNonce, readChangeUser, readLogin, type Login } from './handshake.js';
import { PacketStream } from './packet-stream.js';
import { PayloadReader } from './payload-reader.js';
import { errorMessage, okMessage } from './responses.js';
import type { Activity, Peer, Server } from './server.js';

/** One client's socket, from the greeting until all that it held is freed. */
export class Connection implements Peer {
  private readonly packets: PacketStream;
  /** Replaced when the client resets the connection or changes user. */
  private flow?: CommandFlow;
  private isOpen = true;
  private isAnswering = false;
  private dismissal?: NirvError;
  readonly finished: Promise<void>;

  constructor(
    private readonly socket: ClientSocket,
    private readonly id: number,
    private readonly server: Server,
    private readonly logger: Logger,
  ) {
    this.packets = new PacketStream(socket);
    socket.onLeave = (reason) => this.abandon(reason);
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
      address: session.client.peer.address,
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
    this.socket.close();
  }

  dismiss(reason: NirvError): void {
    this.dismissal = reason;
    if (!this.isAnswering && this.flow?.isIdle) this.terminate(reason);
  }

  private abandon(reason: NirvError): void {
    this.isOpen = false;
    this.flow?.abandon(reason);
  }

  private async serve(): Promise<void> {
    try {
      await withinLoginTime(this, this.server.config.connection_timeout, () => this.logIn());
      while (this.flow && (await this.answer(this.flow))) {
        await this.packets.ready();
        this.isAnswering = false;
        if (this.dismissal) this.dismiss(this.dismissal);
      }
    } catch (thrown) {
      const error = asNirvError(thrown);
      if (error.code === SqlState.internalError) this.logger.error({ err: thrown }, 'internal error');
      else this.logger.info({ code: error.code }, `closing a connection: ${error.message}`);
      this.terminate(error);
    }
    this.isOpen = false;
    this.socket.close();
    try {
      await this.flow?.close();
    } catch (error) {
      this.logger.error({ err: error }, 'could not close a session');
    }
  }

  private async logIn(): Promise<void> {
    const { socket, packets, server } = this;
    const [nonce, { max_login_bytes }] = [newNonce(), server.engine.config.limits];
    packets.send(greeting(this.id, nonce, socket.canStartTls));
    let message = await packets.read(max_login_bytes);
    if (message && socket.canStartTls && isTlsRequest(message)) {
      await socket.startTls();
      message = await packets.read(max_login_bytes);
    }
    if (!message) return;
    const login = readLogin(message);
    await this.admit(login, nonce);
    this.logger.debug(
      { user: login.user, attributes: Object.fromEntries(login.attributes) },
      'client logged in',
    );
  }

  private async admit(login: Login, nonce?: Buffer): Promise<void> {
    const { engine, config } = this.server;
    const { peer } = this.socket;
    try {
      checkTransport(peer, config.tls_config);
      const client = await this.socket.unlessClosed(
        new Authentication(login, nonce, this.packets, peer, engine).run(),
      );
      if (!this.flow) this.server.checkRoom();
      await this.startSession(login, client);
    } catch (error) {
      engine.gate.noteRefusal(peer, login.user, error);
      throw error;
    }
  }

  private async startSession(login: Login, client: Client): Promise<void> {
    const previous = this.flow;
    const session = new ClientSession(this.server, this.id, login, client, this.socket.secure);
    this.flow = new CommandFlow(session, this.packets, this.logger);
    await previous?.close();
    if (login.database !== undefined) await session.use(login.database, this.flow.signal);
    this.packets.send(okMessage(session.summary()));
  }

  /** Answers one command. Says whether more may follow. */
  private async answer(flow: CommandFlow): Promise<boolean> {
    this.packets.startExchange();
    const message = await this.packets.read(this.server.engine.config.limits.max_message_bytes);
    if (!message) return false;
    this.isAnswering = true;
    const fields = new PayloadReader(message);
    const command = fields.integer(1);
    if (command === Command.quit) return false;
    // What a departed client left behind is still read, to tell it of a broken message, but nothing is run for it.
    if (!this.isOpen) return true;
    const { login, database, client } = flow.session;
    if (command === Command.changeUser)
      await withinLoginTime(this, this.server.config.connection_timeout, () =>
        this.admit(readChangeUser(fields, login)),
      );
    else if (command === Command.resetConnection) await this.startSession({ ...login, database }, client);
    else await flow.handle(command, fields);
    return true;
  }
}
