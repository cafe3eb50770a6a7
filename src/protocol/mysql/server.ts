import type { TLSSocket } from 'node:tls';
import type { Engine } from '../../engine/index.js';
import type { ListenerConfig } from '../contract.js';
import { checkRoom, type ClientConnection } from '../tcp-listener.js';
import { Er, MysqlError } from './errors.js';
import type { Login } from './handshake.js';

/** What a client that has logged in is doing. */
export interface Activity {
  readonly id: number;
  readonly login: Login;
  readonly address: string;
  readonly database: string | undefined;
  /** The statement that is running. */
  readonly statement: string | undefined;
  /** When that, or the idleness, began. */
  readonly since: number;
}

export interface Peer extends ClientConnection {
  readonly activity: Activity | undefined;
  /** Stops the statement that is running, if there is one. */
  interrupt(reason: MysqlError): void;
}

/** What the connections of one listener share. */
export class Server {
  readonly connections = new Map<number, Peer>();
  readonly counts = { connections: 0, questions: 0 };
  /** The port that was bound, where the config leaves it open. */
  port = 0;
  private readonly started = Date.now();

  constructor(
    readonly engine: Engine,
    readonly config: ListenerConfig,
  ) {}

  checkRoom(): void {
    checkRoom(this.connections, this.config);
  }

  /** A user sees, and may kill, only connections under the same name. */
  activitiesOf(user: string): Activity[] {
    return this.activities().filter(({ login }) => login.user === user);
  }

  kill(id: number, what: 'query' | 'connection', user: string): void {
    const peer = this.connections.get(id);
    if (!peer?.activity) throw new MysqlError(Er.unknownThread, `there is no connection ${id}`);
    if (peer.activity.login.user !== user)
      throw new MysqlError(Er.notOwner, `connection ${id} belongs to another user`);
    if (what === 'query') peer.interrupt(new MysqlError(Er.interrupted, 'Query execution was interrupted'));
    else peer.terminate(new MysqlError(Er.interrupted, 'the connection was killed'));
  }

  /** What SHOW STATUS lists. */
  status(
    secure?: TLSSocket,
  ): Record<
    | 'Connections'
    | 'Queries'
    | 'Questions'
    | 'Ssl_cipher'
    | 'Ssl_version'
    | 'Threads_connected'
    | 'Threads_running'
    | 'Uptime',
    number | string
  > {
    const activities = this.activities();
    return {
      Connections: this.counts.connections,
      Queries: this.counts.questions,
      Questions: this.counts.questions,
      Ssl_cipher: secure?.getCipher().name ?? '',
      Ssl_version: secure?.getProtocol() ?? '',
      Threads_connected: activities.length,
      Threads_running: activities.filter(({ statement }) => statement !== undefined).length,
      Uptime: Math.floor((Date.now() - this.started) / 1000),
    };
  }

  private activities(): Activity[] {
    return [...this.connections.values()].flatMap(({ activity }) => activity ?? []);
  }
}
