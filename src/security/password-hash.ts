/**
 * What is stored of a password: PostgreSQL's SCRAM-SHA-256 verifier and, after commas, the two digests that MySQL's
 * logins are checked against. Those have no salt, because the protocol allows none.
 */
import { createHash, createHmac, pbkdf2, pbkdf2Sync, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import saslprep from '@mongodb-js/saslprep';

export interface PasswordHash {
  readonly iterations: number;
  readonly salt: Buffer;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
  /** Each is the digest of the password's digest. */
  readonly twice?: Readonly<Record<Algorithm, Buffer>>;
}

export type Algorithm = 'sha1' | 'sha256';

export const ITERATIONS = 4096;
export const SALT_BYTES = 16;

const FORMAT =
  /^SCRAM-SHA-256\$([1-9]\d{0,6}):([\w+/=]+)\$([\w+/]{43}=):([\w+/]{43}=)(?:,SHA1\$([\w+/]{27}=),SHA256\$([\w+/]{43}=))?$/;

export function digest(algorithm: Algorithm, ...parts: (Buffer | string)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest();
}

export function hmac(key: Buffer, text: string): Buffer {
  return createHmac('sha256', key).update(text).digest();
}

export function xor(bytes: Buffer, key: Buffer): Buffer {
  return Buffer.from(bytes.map((byte, index) => byte ^ (key[index % key.length] ?? 0)));
}

/** In a time that does not depend on where they differ. */
export function sameBytes(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

/** As PostgreSQL's clients do, a password that SASLprep refuses is used as it is. */
function prepared(password: string): string {
  try {
    return saslprep(password);
  } catch {
    return password;
  }
}

const storedKeyOf = (salted: Buffer): Buffer => digest('sha256', hmac(salted, 'Client Key'));

export function hashPassword(
  password: string,
  salt: Buffer = randomBytes(SALT_BYTES),
): Required<PasswordHash> {
  const salted = pbkdf2Sync(prepared(password), salt, ITERATIONS, 32, 'sha256');
  const twice = {
    sha1: digest('sha1', digest('sha1', password)),
    sha256: digest('sha256', digest('sha256', password)),
  };
  return {
    iterations: ITERATIONS,
    salt,
    storedKey: storedKeyOf(salted),
    serverKey: hmac(salted, 'Server Key'),
    twice,
  };
}

export async function matchesPassword(
  { salt, iterations, storedKey }: PasswordHash,
  password: string,
): Promise<boolean> {
  return sameBytes(
    storedKeyOf(await promisify(pbkdf2)(prepared(password), salt, iterations, 32, 'sha256')),
    storedKey,
  );
}

export function formatHash({ iterations, salt, storedKey, serverKey, twice }: PasswordHash): string {
  const text = (bytes: Buffer): string => bytes.toString('base64');
  const digests = twice ? `,SHA1$${text(twice.sha1)},SHA256$${text(twice.sha256)}` : '';
  return `SCRAM-SHA-256$${iterations}:${text(salt)}$${text(storedKey)}:${text(serverKey)}${digests}`;
}

export function parseHash(text: string): PasswordHash | undefined {
  const [found, iterations, salt, storedKey, serverKey, sha1, sha256] = FORMAT.exec(text) ?? [];
  if (!found) return undefined;
  const bytes = (part = ''): Buffer => Buffer.from(part, 'base64');
  const twice = sha1 === undefined ? undefined : { sha1: bytes(sha1), sha256: bytes(sha256) };
  return {
    iterations: Number(iterations),
    salt: bytes(salt),
    storedKey: bytes(storedKey),
    serverKey: bytes(serverKey),
    twice,
  };
}
