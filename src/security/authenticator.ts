/** Who a client is. Protocols carry the proof, and only this decides. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { NirvError, present, SqlState } from '../sql/errors.js';
import { matchesPassword, type PasswordHash } from './password-hash.js';
import { Passwords } from './passwords.js';
import {
  isLoopback,
  methodOf,
  type AuthMethod,
  type Identity,
  type Peer,
  type SecuritySettings,
} from './settings.js';
import type { Throttle } from './throttle.js';
import type { TokenChecker } from './tokens.js';

export interface Claim {
  /** Absent where a token or a certificate is to say. */
  readonly user?: string;
  /** A password or a token, as it is. */
  readonly secret?: string;
  /** The outcome of a challenge that was checked against `hashOf`. */
  readonly hasProved?: boolean;
}

export class Authenticator {
  readonly method: AuthMethod;
  readonly passwords: Passwords;
  private tokens?: TokenChecker;

  constructor(
    private readonly settings: SecuritySettings,
    private readonly throttle: Throttle,
    private readonly logger: Logger,
  ) {
    this.method = methodOf(settings);
    this.passwords = new Passwords(settings.users);
  }

  /** Whether the method needs a secret as it is, and not an answer to a challenge. */
  get needsSecret(): boolean {
    return this.method === 'LDAP' || this.method === 'OAuth2';
  }

  hashOf(user: string): PasswordHash {
    return this.passwords.hashOf(user);
  }

  /** Call it before asking for a secret. */
  checkPrivate({ isEncrypted, address }: Peer): void {
    if (isEncrypted || isLoopback(address)) return;
    throw new NirvError(SqlState.invalidAuthorization, 'this login sends a secret, so it needs TLS', {
      hint: 'Turn TLS on in the client, and give the listener a tls_config.',
    });
  }

  /** Every wrong claim gets the same error, after the same wait. */
  async identify(claim: Claim, peer: Peer): Promise<Identity> {
    const { method } = this;
    const { user = '', secret } = claim;
    if (method === 'None') return { user: user || 'nirv', method, groups: [] };
    if (secret !== undefined && method !== 'Certificate') this.checkPrivate(peer);
    this.throttle.checkRoom(peer.address, user);
    const found = await this.check(claim, peer).catch((cause: unknown) => {
      this.logger.error({ reason: (cause as Error).message }, `could not check a login by ${method}`);
      throw new NirvError(SqlState.sourceError, `the ${method} server could not be asked about this login`, {
        hint: "nirv's log gives the cause.",
      });
    });
    // Others may have failed while this one was checked.
    this.throttle.checkRoom(peer.address, user);
    const isRight = found !== undefined && (claim.user === undefined || found.user === user);
    const delay = this.throttle.after(peer.address, user, isRight);
    if (delay > 0) await sleep(delay, undefined, { ref: false });
    if (isRight) return { ...found, method };
    const proof = method === 'Certificate' ? 'certificate' : method === 'OAuth2' ? 'token' : 'password';
    throw new NirvError(
      SqlState.invalidPassword,
      `${proof} authentication failed${claim.user === undefined ? '' : ` for user "${user}"`}`,
    );
  }

  private async check(
    { user = '', secret, hasProved }: Claim,
    { certificateName }: Peer,
  ): Promise<Omit<Identity, 'method'> | undefined> {
    const { ldap, oauth2 } = this.settings.authentication;
    if (this.method === 'Certificate')
      return certificateName === undefined ? undefined : { user: certificateName, groups: [] };
    if (this.method === 'Password')
      return (secret === undefined ? hasProved : await matchesPassword(this.hashOf(user), secret))
        ? { user, groups: [] }
        : undefined;
    if (secret === undefined) return undefined;
    if (this.method === 'OAuth2')
      return (this.tokens ??= new (await import('./tokens.js')).TokenChecker(present(oauth2))).check(secret);
    const groups = await (await import('./ldap.js')).checkInDirectory(present(ldap), user, secret);
    return groups && { user, groups };
  }
}
