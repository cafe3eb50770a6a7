/** The server's side of SCRAM-SHA-256, as RFC 5802 has it, with the channel binding of RFC 5929. */
import { createHash, randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import type { TLSSocket } from 'node:tls';
import { digest, hmac, sameBytes, xor, type PasswordHash } from '../../security/password-hash.js';
import { ProtocolViolation } from './wire-errors.js';

const [PLAIN, BOUND] = ['SCRAM-SHA-256', 'SCRAM-SHA-256-PLUS'];

/** The hash of the server's certificate. One whose signature names no hash, such as Ed25519, has none. */
function bindingOf(socket: TLSSocket | undefined): Buffer | undefined {
  const certificate = socket?.getX509Certificate()?.raw;
  if (!certificate) return undefined;
  const { signatureAlgorithmHashFromCertificate } = createRequire(import.meta.url)(
    'pg/lib/crypto/cert-signatures',
  ) as {
    signatureAlgorithmHashFromCertificate: (certificate: Buffer) => string;
  };
  try {
    return createHash(signatureAlgorithmHashFromCertificate(certificate).replace(/^(MD5|SHA-1)$/, 'SHA-256'))
      .update(certificate)
      .digest();
  } catch {
    return undefined;
  }
}

export class ScramExchange {
  readonly mechanisms: readonly string[];
  private readonly binding?: Buffer;
  /** What the client's last message must start with, and the messages before that. */
  private expected = '';
  private history = '';

  constructor(
    private readonly hash: PasswordHash,
    socket: TLSSocket | undefined,
  ) {
    this.binding = bindingOf(socket);
    this.mechanisms = this.binding ? [BOUND, PLAIN] : [PLAIN];
  }

  challenge(mechanism: string, first: string): string {
    const [, header = '', flag, bare, clientNonce] =
      /^((n|y|p=tls-server-end-point),,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/s.exec(first) ?? [];
    if (!this.mechanisms.includes(mechanism) || clientNonce === undefined)
      throw new ProtocolViolation('malformed SCRAM message');
    // With "y" the client could have bound the channel, and someone has kept the offer from it.
    if ((mechanism === BOUND) !== flag?.startsWith('p') || (flag === 'y' && this.binding))
      throw new ProtocolViolation('SCRAM channel binding negotiation error');
    const nonce = clientNonce + randomBytes(18).toString('base64');
    const answer = `r=${nonce},s=${this.hash.salt.toString('base64')},i=${this.hash.iterations}`;
    const channel = Buffer.concat([
      Buffer.from(header),
      ...(mechanism === BOUND && this.binding ? [this.binding] : []),
    ]);
    [this.expected, this.history] = [
      `c=${channel.toString('base64')},r=${nonce},`,
      `${bare ?? ''},${answer}`,
    ];
    return answer;
  }

  /** The server's own proof, or undefined when the client's is wrong. */
  verify(last: string): string | undefined {
    const at = last.lastIndexOf(',p=');
    const { storedKey, serverKey } = this.hash;
    const signed = `${this.history},${last.slice(0, at)}`;
    const clientKey = xor(Buffer.from(last.slice(at + 3), 'base64'), hmac(storedKey, signed));
    const isRight =
      sameBytes(digest('sha256', clientKey), storedKey) && at > 0 && last.startsWith(this.expected);
    return isRight ? `v=${hmac(serverKey, signed).toString('base64')}` : undefined;
  }
}
