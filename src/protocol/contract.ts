/** What the server asks of a wire protocol. */
import type { TlsOptions } from 'node:tls';
import type { Logger } from 'pino';
import type { Engine } from '../engine/index.js';

export interface TlsConfig {
  readonly cert_file: string;
  readonly key_file: string;
  /** Who signs the certificates of clients. */
  readonly ca_file?: string;
  readonly require_client_cert: boolean;
  /** Refuses plain connections from loopback too. */
  readonly required: boolean;
}

/** A `[[protocol_adapters]]` section, with defaults filled in. */
export interface ListenerConfig {
  readonly bind_address: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly max_connections: number;
  /** The seconds that a client has to log in. 0 is no limit. */
  readonly connection_timeout: number;
  /** The host names by which clients reach an HTTP listener, beside `localhost`. */
  readonly allowed_hosts?: readonly string[];
  readonly tls_config?: TlsConfig;
}

export interface Listener {
  readonly port: number;
  /** A command that connects to it. */
  readonly connectLine: string;
  /** For the connections that come after. */
  useTls(options: TlsOptions): void;
  /** Stops listening. After up to `drainSeconds`, it cancels what is still running and disconnects every client. */
  close(drainSeconds?: number): Promise<void>;
}

export interface Draft {
  readonly isUp: boolean;
  readonly answer: string;
  readonly toml: string;
  /** The environment variables that stand for secrets in `toml`. */
  readonly variables: readonly string[];
}

/** What a listener may ask of the server that it is part of. */
export interface Server {
  readonly state: 'starting' | 'ready' | 'stopping';
  readonly frontends: readonly {
    readonly protocol: string;
    readonly address: string;
    readonly port: number;
    readonly tls: boolean;
    readonly connect: string;
  }[];
  /** Every protocol that a config may name. */
  readonly protocols: readonly { readonly name: string; readonly defaultPort: number }[];
  reload(): Promise<void>;
  draftConnector(
    name: string,
    section: Readonly<Record<string, unknown>>,
    signal: AbortSignal,
  ): Promise<Draft>;
}

/** What a protocol's folder exports. */
export interface Protocol {
  listen(engine: Engine, config: ListenerConfig, logger: Logger, server: Server): Promise<Listener>;
}
