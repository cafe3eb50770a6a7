/** What the server asks of a wire protocol. */
import type { Logger } from 'pino';
import type { Engine } from '../engine/engine.js';

/** A `[[protocol_adapters]]` section, with defaults filled in. */
export interface ListenerConfig {
  readonly bind_address: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly max_connections: number;
  /** The seconds that a client has to log in. 0 is no limit. */
  readonly connection_timeout: number;
}

export interface Listener {
  readonly port: number;
  /** A command that connects to it. */
  readonly connectLine: string;
  /** Stops listening, cancels what is running and disconnects every client. */
  close(): Promise<void>;
}

/** What a protocol's folder exports. */
export interface Protocol {
  listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener>;
}
