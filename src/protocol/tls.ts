/** A listener's TLS. */
import { constants } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext, TLSSocket, type PeerCertificate, type TlsOptions } from 'node:tls';
import type { Socket } from 'node:net';
import { isLoopback, methodOf, type Peer, type SecuritySettings } from '../security/settings.js';
import { NirvError, SqlState } from '../sql/errors.js';
import type { ListenerConfig, TlsConfig } from './contract.js';

/** A client's certificate is judged after the handshake, where it can be told what is wrong. */
async function readTls({ cert_file, key_file, ca_file }: TlsConfig): Promise<TlsOptions> {
  try {
    const [cert, key, ca] = await Promise.all(
      [cert_file, key_file, ca_file].map(async (file) => (file === undefined ? undefined : readFile(file))),
    );
    if (ca && !ca.includes('-----BEGIN CERTIFICATE-----'))
      throw new Error('ca_file holds no certificate in PEM form');
    // In a second handshake a client could show any certificate, and Node would still call it authorized.
    const secureOptions = constants.SSL_OP_NO_RENEGOTIATION;
    const options = { cert, key, ca, minVersion: 'TLSv1.2', secureOptions } as const;
    createSecureContext(options);
    return { ...options, requestCert: ca !== undefined, rejectUnauthorized: false };
  } catch (cause) {
    const hint = 'cert_file and key_file must be a PEM certificate and its key, with no passphrase.';
    throw new NirvError(
      SqlState.configFileError,
      `the tls_config of ${cert_file} cannot be used: ${(cause as Error).message}`,
      { hint, cause },
    );
  }
}

/** Throws unless the listener may serve under these settings. Gives its TLS options, if it has any. */
export async function checkListener(
  { bind_address, tls_config }: ListenerConfig,
  security: SecuritySettings,
): Promise<TlsOptions | undefined> {
  const method = methodOf(security);
  if (method === 'None' && !security.authentication.allow_unauthenticated && !isLoopback(bind_address)) {
    throw new NirvError(
      SqlState.configFileError,
      `a listener on ${bind_address} would let anyone who reaches it use every source`,
      {
        hint: 'Turn on [security.authentication], or set allow_unauthenticated = true there.',
      },
    );
  }
  if (method === 'Certificate' && tls_config?.ca_file === undefined)
    throw new NirvError(
      SqlState.configFileError,
      'logins by certificate need a tls_config with a ca_file on every listener',
    );
  return tls_config && readTls(tls_config);
}

export function peerOf(protocol: string, socket: Socket, address = socket.remoteAddress ?? ''): Peer {
  const secure = socket instanceof TLSSocket ? socket : undefined;
  // Node calls every resumed TLS 1.3 session authorized, even one that began with no certificate.
  const certificate: Partial<PeerCertificate> | undefined = secure?.authorized
    ? secure.getPeerCertificate()
    : undefined;
  const name: unknown = certificate?.subject?.CN;
  return {
    protocol,
    address,
    isEncrypted: secure !== undefined,
    isCertified: certificate?.raw !== undefined,
    certificateName: typeof name === 'string' ? name : undefined,
  };
}

/** A listener that has TLS takes plain connections only from its own machine. */
export function checkTransport(
  { isEncrypted, isCertified, address }: Peer,
  tls: TlsConfig | undefined,
): void {
  if (tls && !isEncrypted && (tls.required || tls.require_client_cert || !isLoopback(address)))
    throw new NirvError(SqlState.invalidAuthorization, 'this listener takes only TLS connections', {
      hint: 'Turn TLS on in the client.',
    });
  if (tls?.require_client_cert && !isCertified)
    throw new NirvError(
      SqlState.invalidAuthorization,
      'this listener needs a client certificate that its authority has signed',
    );
}
