/** Where a server is and how to log in to it: the meaning of a `mysql://` URL. */
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { resolve } from 'node:path';
import type { ConnectionOptions, SslOptions } from 'mysql2';
import type { Logger } from 'pino';
import { z } from 'zod';
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorConfig } from '../contract.js';

const SSL_MODES = ['DISABLED', 'REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'] as const;
const OPTIONS = ['socket', 'ssl-mode', 'ssl-ca', 'ssl-cert', 'ssl-key', 'get-server-public-key'];

export interface Address {
  readonly host: string;
  readonly port: number;
  readonly socket?: string;
  readonly user: string;
  readonly password: string;
  readonly database?: string;
  readonly sslMode: (typeof SSL_MODES)[number];
  readonly sslFiles: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly getServerPublicKey: boolean;
}

/** One configured connector. */
export interface MysqlSource {
  readonly name: string;
  readonly address: Address;
  readonly logger: Logger;
  readonly config: Pick<ConnectorConfig, 'pool_config' | 'timeout_config' | 'writable'>;
}

export const connectionString = z
  .string()
  .describe('Such as mysql://user:password@host:3306/database')
  .superRefine((text, context) => {
    try {
      parseAddress(text, '.');
    } catch (error) {
      if (!(error instanceof NirvError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
    }
  });

/** Its errors never quote the URL: any part of a malformed one may be the password. */
export function parseAddress(text: string, baseDirectory: string): Address {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const known = url?.protocol === 'mysql:' || url?.protocol === 'mariadb:';
  if (!known || url.hostname === '' || url.hash !== '' || url.pathname.includes('@')) throw malformed();

  const options = url.searchParams;
  for (const key of options.keys()) {
    if (OPTIONS.includes(key)) continue;
    const suggestion = didYouMean(key, OPTIONS) ?? `The options are ${OPTIONS.join(', ')}.`;
    throw new NirvError(SqlState.configFileError, `has an unknown option after its "?". ${suggestion}`);
  }
  const path = (key: string): string | undefined => {
    const value = options.get(key);
    return value === null ? undefined : resolve(baseDirectory, value);
  };
  const sslFiles = { ca: path('ssl-ca'), cert: path('ssl-cert'), key: path('ssl-key') };
  const implied = (sslFiles.ca ?? sslFiles.cert) ? 'VERIFY_IDENTITY' : 'DISABLED';
  if (sslFiles.key && implied === 'DISABLED' && !options.has('ssl-mode'))
    throw new NirvError(SqlState.configFileError, 'needs ssl-cert and ssl-key together');
  const sslMode = SSL_MODES.find((mode) => mode === (options.get('ssl-mode')?.toUpperCase() ?? implied));
  if (!sslMode) throw new NirvError(SqlState.configFileError, `needs an ssl-mode of ${SSL_MODES.join(', ')}`);
  const host = decoded(url.hostname).replace(/^\[(.*)\]$/, '$1');
  // Given an address, mysql2 would check the certificate against the name "localhost".
  if (sslMode === 'VERIFY_IDENTITY' && isIP(host)) {
    throw new NirvError(
      SqlState.configFileError,
      "needs a host name to verify the server's identity, or else ssl-mode=VERIFY_CA",
    );
  }

  return {
    host,
    port: Number(url.port || 3306),
    socket: path('socket'),
    user: decoded(url.username),
    password: decoded(url.password),
    database: decoded(url.pathname.slice(1)) || undefined,
    sslMode,
    sslFiles,
    getServerPublicKey: options.get('get-server-public-key') === 'true',
  };
}

/** For messages. */
export function placeOf({ host, port, socket }: Address): string {
  return socket ?? `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export async function loginOptions(address: Address): Promise<ConnectionOptions> {
  const { host, port, socket, user, password, database } = address;
  const ssl = address.sslMode === 'DISABLED' ? undefined : await sslOptions(address);
  const allowPublicKeyRetrieval = address.getServerPublicKey;
  return { host, port, socketPath: socket, user, password, database, ssl, allowPublicKeyRetrieval };
}

async function sslOptions({ sslMode, sslFiles }: Address): Promise<SslOptions> {
  const read = async (path?: string): Promise<Buffer | undefined> => (path ? readFile(path) : undefined);
  return {
    ca: await read(sslFiles.ca),
    cert: await read(sslFiles.cert),
    key: await read(sslFiles.key),
    rejectUnauthorized: sslMode !== 'REQUIRED',
    verifyIdentity: sslMode === 'VERIFY_IDENTITY',
  };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw malformed();
  }
}

function malformed(): NirvError {
  return new NirvError(
    SqlState.configFileError,
    'must look like mysql://user:password@host:3306/database, with any of % / ? # in the password percent-encoded',
  );
}
