/** One gRPC call, as Flight SQL's methods see it. */
import { Metadata, status, type StatusObject } from '@grpc/grpc-js';
import type { Client } from '../../engine/index.js';
import { SqlState, type NirvError } from '../../sql/errors.js';
import type { HeldSession } from '../results/held-session.js';
import { withHint } from '../results/statements.js';

/** A status's text travels in a header, and clients bound those. */
const LONGEST_MESSAGE = 1500;

export interface Call {
  readonly client: Client;
  /** The session that its token stands for. */
  readonly held?: HeldSession;
  readonly signal: AbortSignal;
  readonly requests: AsyncIterable<Buffer>;
  header(name: string): string | undefined;
  /** Before the first answer. */
  respondWith(name: string, value: string): void;
}

export type Method = (call: Call, request: Buffer) => AsyncIterable<Buffer> | Promise<Buffer>;

const STATUSES: Partial<Record<string, status>> = {
  '28': status.UNAUTHENTICATED,
  [SqlState.insufficientPrivilege]: status.PERMISSION_DENIED,
  [SqlState.featureNotSupported]: status.UNIMPLEMENTED,
  // pyarrow takes CANCELLED for a Ctrl-C in its own process.
  [SqlState.queryCanceled]: status.ABORTED,
  [SqlState.adminShutdown]: status.UNAVAILABLE,
  [SqlState.undefinedTable]: status.NOT_FOUND,
  [SqlState.invalidCursorName]: status.NOT_FOUND,
  [SqlState.invalidStatementName]: status.NOT_FOUND,
  '53': status.RESOURCE_EXHAUSTED,
  '54': status.RESOURCE_EXHAUSTED,
  // UNAVAILABLE would invite a client to send a write again.
  '08': status.UNKNOWN,
  HV: status.UNKNOWN,
  XX: status.INTERNAL,
};

export function statusFor(error: NirvError): StatusObject {
  const metadata = new Metadata();
  metadata.set('sqlstate', error.code);
  return {
    code: STATUSES[error.code] ?? STATUSES[error.code.slice(0, 2)] ?? status.INVALID_ARGUMENT,
    details: Buffer.from(withHint(error).slice(0, LONGEST_MESSAGE)).toString(),
    metadata,
  };
}
