/** The messages that open a connection, or change its user. */
import { randomBytes } from 'node:crypto';
import { charsetOfCollation, decodeText, UTF8MB4 } from './charsets.js';
import { Capability, Status } from './codes.js';
import { Er, ProtocolViolation } from './errors.js';
import { integer } from './payload-fields.js';
import { PayloadReader } from './payload-reader.js';
import { SERVER_VERSION } from './server-identity.js';

const PROTOCOL_VERSION = 10;
export const SHA2_PLUGIN = 'caching_sha2_password';
const NONCE_BYTES = 20;
const OFFERED = Object.values(Capability).reduce((all: number, flag) => all | flag, 0);
const TLS_REQUEST_BYTES = 32;

export interface Login {
  /** Those that both sides have. */
  readonly capabilities: number;
  readonly collationId: number;
  readonly user: string;
  readonly database?: string;
  readonly attributes: readonly (readonly [name: string, value: string])[];
  readonly plugin: string;
  /** The plug-in's answer to the greeting's nonce. */
  readonly proof: Buffer;
}

/** Some clients read it as a string, so it is printable. */
export function newNonce(): Buffer {
  return Buffer.from(randomBytes(NONCE_BYTES).toString('base64').slice(0, NONCE_BYTES));
}

export function isTlsRequest(message: Buffer): boolean {
  return message.length === TLS_REQUEST_BYTES && (message.readUInt32LE() & Capability.ssl) !== 0;
}

export function greeting(connectionId: number, nonce: Buffer, offersTls: boolean): Buffer {
  const offered = offersTls ? OFFERED : OFFERED & ~Capability.ssl;
  return Buffer.concat([
    Buffer.of(PROTOCOL_VERSION),
    Buffer.from(`${SERVER_VERSION}\0`),
    integer(4, connectionId),
    nonce.subarray(0, 8),
    Buffer.of(0),
    integer(2, offered & 0xffff),
    // One byte cannot hold the id of utf8mb4_0900_bin.
    Buffer.of(UTF8MB4.collationId),
    integer(2, Status.autocommit),
    integer(2, offered >>> 16),
    Buffer.of(NONCE_BYTES + 1),
    Buffer.alloc(10),
    nonce.subarray(8),
    Buffer.from(`\0${SHA2_PLUGIN}\0`),
  ]);
}

export function readLogin(message: Buffer): Login {
  const fields = new PayloadReader(message);
  const asked = fields.integer(4);
  if (!(asked & Capability.protocol41))
    throw new ProtocolViolation(Er.badHandshake, 'clients older than MySQL 4.1 are not supported');
  fields.bytes(4);
  const collationId = fields.integer(1);
  fields.bytes(23);
  if (asked & Capability.ssl && fields.isAtEnd)
    throw new ProtocolViolation(Er.badHandshake, 'this listener has no TLS');
  const capabilities = asked & OFFERED;
  const user = fields.terminated();
  const proof =
    capabilities & Capability.longAuthData ? fields.counted() : readShortProof(fields, capabilities);
  const database =
    capabilities & Capability.connectWithDatabase && !fields.isAtEnd ? fields.terminated() : undefined;
  return finishLogin(fields, { capabilities, collationId, user, proof, database });
}

export function readChangeUser(fields: PayloadReader, previous: Login): Login {
  const { capabilities } = previous;
  const user = fields.terminated();
  const proof = readShortProof(fields, capabilities);
  const database = fields.terminated();
  const collationId = fields.isAtEnd ? previous.collationId : fields.integer(2);
  return finishLogin(fields, { capabilities, collationId, user, proof, database });
}

function readShortProof(fields: PayloadReader, capabilities: number): Buffer {
  return capabilities & Capability.secureConnection ? fields.bytes(fields.integer(1)) : fields.terminated();
}

interface LoginStart extends Pick<Login, 'capabilities' | 'collationId'> {
  readonly user: Buffer;
  readonly proof: Buffer;
  readonly database: Buffer | undefined;
}

/** Clients leave out the last fields even when they claim the capability. */
function finishLogin(
  fields: PayloadReader,
  { capabilities, collationId, user, proof, database }: LoginStart,
): Login {
  const has = (capability: number): boolean => (capabilities & capability) !== 0 && !fields.isAtEnd;
  const plugin = has(Capability.pluginAuth) ? fields.terminated().toString() : '';
  const pairs = new PayloadReader(has(Capability.connectAttributes) ? fields.counted() : Buffer.alloc(0));
  const attributes: [string, string][] = [];
  while (!pairs.isAtEnd) attributes.push([pairs.counted().toString(), pairs.counted().toString()]);
  const charset = charsetOfCollation(collationId);
  return {
    capabilities,
    collationId,
    user: decodeText(user, charset),
    database: database?.length ? decodeText(database, charset) : undefined,
    attributes,
    plugin,
    proof,
  };
}
