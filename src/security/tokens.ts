/** Checking an OAuth2 or OpenID Connect token against its issuer's published keys. */
import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from 'jose';
import { isLoopback, type TokenSettings } from './settings.js';

const TIMEOUT_MS = 5000;
const CLOCK_TOLERANCE_SECONDS = 30;
/** Never one with a shared secret, which a published key could be passed off as. */
const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA'.split(' ');
/** These say that the keys could not be had, and nothing about the token. */
const OUTAGES = ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'];

/** A dot leads into an object, unless the claim has it in its name. */
function claimOf(payload: JWTPayload, name: string): unknown {
  return (
    payload[name] ??
    name.split('.').reduce<unknown>((value, key) => (value as JWTPayload | undefined)?.[key], payload)
  );
}

export class TokenChecker {
  private keys?: JWTVerifyGetKey;

  constructor(private readonly settings: TokenSettings) {}

  /** Undefined for a token that is not good. Throws when the issuer's keys cannot be fetched. */
  async check(token: string): Promise<{ user: string; groups: string[] } | undefined> {
    const { issuer, audience, jwks_url, user_claim, groups_claim } = this.settings;
    this.keys ??= createRemoteJWKSet(new URL(jwks_url ?? (await this.discover())), {
      timeoutDuration: TIMEOUT_MS,
    });
    try {
      const checks = {
        issuer,
        audience,
        algorithms: ALGORITHMS,
        requiredClaims: ['exp'],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      };
      const { payload } = await jwtVerify(token, this.keys, checks);
      const [user, groups] = [claimOf(payload, user_claim), claimOf(payload, groups_claim)];
      if (typeof user !== 'string' || user === '') return undefined;
      // An issuer may let people give any address as theirs.
      if (user_claim === 'email' && [false, 'false'].some((no) => payload.email_verified === no))
        return undefined;
      return { user, groups: [groups].flat().filter((group) => typeof group === 'string') };
    } catch (error) {
      if (error instanceof errors.JOSEError && !OUTAGES.includes(error.code)) return undefined;
      throw error;
    }
  }

  private async discover(): Promise<string> {
    const address = `${this.settings.issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const response = await fetch(address, { redirect: 'error', signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok) throw new Error(`${address} answered ${response.status}`);
    const { protocol, hostname, href } = new URL(
      String(((await response.json()) as { jwks_uri?: unknown }).jwks_uri),
    );
    if (protocol === 'https:' || isLoopback(hostname)) return href;
    throw new Error(`${address} names keys that are not served over HTTPS`);
  }
}
