import { randomBytes } from 'node:crypto';
import { present } from '../sql/errors.js';
import { hashPassword, hmac, ITERATIONS, parseHash, SALT_BYTES, type PasswordHash } from './password-hash.js';
import type { SecuritySettings } from './settings.js';

/** It outlives a reload, so that a name keeps its salt whether or not there is such a user. */
const SECRET = randomBytes(32);

const saltFor = (user: string): Buffer => hmac(SECRET, user).subarray(0, SALT_BYTES);

/** The config's passwords, as hashes. */
export class Passwords {
  /** Whether every hash has MySQL's digests. A login must not show which kind one user's is. */
  readonly haveDigests: boolean;
  private readonly hashes = new Map<string, PasswordHash>();
  private readonly unmatched: PasswordHash;

  constructor(users: SecuritySettings['users']) {
    for (const [user, { password, password_hash }] of Object.entries(users)) {
      if (password_hash !== undefined) this.hashes.set(user, present(parseHash(password_hash)));
      else if (password !== undefined) this.hashes.set(user, hashPassword(password, saltFor(user)));
    }
    const all = [...this.hashes.values()];
    this.haveDigests = all.every(({ twice }) => twice);
    this.unmatched = {
      ...hashPassword(randomBytes(32).toString('hex')),
      iterations: all[0]?.iterations ?? ITERATIONS,
    };
  }

  /** For an unknown user, one that no password matches. */
  hashOf(user: string): PasswordHash {
    const madeUp = { ...this.unmatched, salt: saltFor(user) };
    return this.hashes.get(user) ?? madeUp;
  }
}
