import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import type { Logger } from 'pino';
import { methodOf, type SecuritySettings } from '../security/settings.js';
import { NirvError, SqlState } from '../sql/errors.js';
import type { ListenerConfig } from './contract.js';

export interface Binding {
  /** An address that reaches the listener from this machine. */
  readonly host: string;
  readonly port: number;
  readonly isLoopback: boolean;
}

const NOT_HERE = [
  'this machine has no such address',
  'Change bind_address: "127.0.0.1" serves this machine alone.',
] as const;

const CAUSES: Readonly<Record<string, readonly [cause: string, hint: string]>> = {
  EADDRINUSE: [
    'the port is already in use',
    'Stop the program that holds it, or choose another port in [[protocol_adapters]].',
  ],
  EACCES: ['permission denied', 'Choose a port above 1023 in [[protocol_adapters]].'],
  EADDRNOTAVAIL: NOT_HERE,
  ENOTFOUND: NOT_HERE,
};

const LOOPBACK_OF_WILDCARD: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Starts a server listening, or says why it cannot. */
export async function bind(
  server: Server,
  protocol: string,
  { bind_address, port }: ListenerConfig,
): Promise<Binding> {
  try {
    await once(server.listen(port, bind_address), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const [cause, hint] = CAUSES[code] ?? [message];
    const failure = `cannot listen for ${protocol} clients on ${bind_address} port ${port}: ${cause}`;
    throw new NirvError(SqlState.configFileError, failure, { hint, cause: error });
  }
  return bindingOf(server.address() as AddressInfo);
}

export function warnIfOpen(
  { isLoopback, port }: Binding,
  { bind_address }: ListenerConfig,
  security: SecuritySettings,
  logger: Logger,
): void {
  if (!isLoopback && methodOf(security) === 'None')
    logger.warn(
      `nirv has no authentication: anyone who can reach ${bind_address} port ${port} can use every source`,
    );
}

export function bindingOf({ address, port }: Pick<AddressInfo, 'address' | 'port'>): Binding {
  return {
    host: LOOPBACK_OF_WILDCARD[address] ?? address,
    port,
    isLoopback: /^(::1$|(::ffff:)?127\.)/.test(address),
  };
}
