/** Logins for the protocols whose every request may carry its own proof. */
import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Client, Engine, Gate } from '../engine/index.js';
import type { Claim } from '../security/authenticator.js';
import { methodOf, type Peer } from '../security/settings.js';
import { NirvError, SqlState } from '../sql/errors.js';

/** A right proof is remembered this long, since checking a password is slow by design. A reload forgets it. */
const REMEMBERED_MS = 10_000;
const KEY = randomBytes(32);
const RECENT = new WeakMap<Gate, LRUCache<string, Proven>>();

interface Proven {
  readonly proof: string;
  readonly client: Client;
}

const digestOf = (...parts: unknown[]): string =>
  createHmac('sha256', KEY).update(JSON.stringify(parts)).digest('base64');

/** Gives what `check` does. If that throws, the audit log has a refusal. */
export function audited<T>({ gate }: Engine, peer: Peer, check: () => T): T {
  try {
    return check();
  } catch (error) {
    gate.noteRefusal(peer, undefined, error);
    throw error;
  }
}

/** What an Authorization header claims. */
export function claimIn(authorization = '', user?: string): Claim {
  const [, scheme = '', text = ''] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === 'bearer') return { user, secret: text };
  if (scheme.toLowerCase() !== 'basic') return { user };
  const [name = '', ...password] = Buffer.from(text, 'base64').toString().split(':');
  return { user: name, secret: password.join(':') };
}

export async function logIn({ gate }: Engine, claim: Claim, peer: Peer): Promise<Client> {
  // Many clients ask without a proof first, which is no failed login.
  if (claim.secret === undefined && !['None', 'Certificate'].includes(methodOf(gate.settings)))
    throw new NirvError(
      SqlState.invalidAuthorization,
      `this server needs a ${methodOf(gate.settings) === 'OAuth2' ? 'token' : 'user name and a password'}`,
    );
  const recent = RECENT.get(gate) ?? new LRUCache<string, Proven>({ max: 1000, ttl: REMEMBERED_MS });
  RECENT.set(gate, recent);
  const proof = digestOf(claim, peer);
  const key = claim.user === undefined ? proof : digestOf(claim.user, peer);
  const known = recent.get(key);
  if (known?.proof === proof) return known.client;
  // Or else a quick answer would give the right one away among guesses that are slowed.
  recent.delete(key);
  try {
    const client = await gate.logIn(claim, peer);
    recent.set(key, { proof, client });
    return client;
  } catch (error) {
    gate.noteRefusal(peer, claim.user, error);
    throw error;
  }
}
