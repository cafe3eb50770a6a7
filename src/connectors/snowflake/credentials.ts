import { createHash, createPrivateKey, createPublicKey } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { SignJWT } from 'jose';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorHost } from '../contract.js';
import type { SnowflakeParameters } from './parameters.js';

/** Snowflake takes a signed token for an hour at most. */
const LIFE_SECONDS = 3000;

export interface Credentials {
  readonly token: string;
  readonly type: string;
  readonly renewAt: number;
}

export async function credentialsFor(
  parameters: SnowflakeParameters,
  { name, baseDirectory }: ConnectorHost,
): Promise<Credentials> {
  const {
    token,
    token_type,
    account = '',
    user = '',
    private_key_file = '',
    private_key_passphrase: passphrase,
  } = parameters;
  if (token !== undefined) return { token, type: token_type, renewAt: Infinity };
  try {
    const key = createPrivateKey({
      key: await readFile(resolve(baseDirectory, private_key_file)),
      passphrase,
    });
    const fingerprint = createHash('sha256')
      .update(createPublicKey(key).export({ type: 'spki', format: 'der' }))
      .digest('base64');
    // An account's locator goes without its region.
    const subject = `${account.split('.')[0] ?? ''}.${user}`.toUpperCase();
    const claims = new SignJWT({ iss: `${subject}.SHA256:${fingerprint}`, sub: subject })
      .setIssuedAt()
      .setExpirationTime(`${LIFE_SECONDS}s`);
    return {
      token: await claims.setProtectedHeader({ alg: 'RS256', typ: 'JWT' }).sign(key),
      type: 'KEYPAIR_JWT',
      renewAt: Date.now() + LIFE_SECONDS * 500,
    };
  } catch (cause) {
    const hint = 'It must be an RSA key in PEM form. An encrypted one needs private_key_passphrase.';
    throw new NirvError(
      SqlState.configFileError,
      `source "${name}": private_key_file cannot be used: ${(cause as Error).message}`,
      { hint },
    );
  }
}
