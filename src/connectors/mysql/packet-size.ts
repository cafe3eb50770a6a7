/** A server drops the connection when a statement's text, or its parameters together, exceed `max_allowed_packet`. */
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Value } from '../../sql/values/value.js';
import type { BoundValue } from '../../sql/writer/dialect.js';

const HEADER_BYTES = 64;
/** A parameter's type, length and NULL bit. */
const PARAMETER_BYTES = 8;
/** The longest value that is neither text nor bytes is a timestamp, which is sent as text. */
const SCALAR_BYTES = 26;

/** No less than the value takes as a parameter. */
export function valueBytes(value: Value): number {
  const isSized = typeof value === 'string' || value instanceof Uint8Array;
  return PARAMETER_BYTES + (isSized ? Buffer.byteLength(value) : SCALAR_BYTES);
}

/** The larger of a statement's two packets. */
export function packetBytes(text: string, parameters: readonly BoundValue[]): number {
  const values = parameters.reduce((sum, { value }) => sum + valueBytes(value), 0);
  return HEADER_BYTES + Math.max(Buffer.byteLength(text), values);
}

export function packetTooLarge(source: string, bytes: number, limit: number): NirvError {
  return new NirvError(
    SqlState.programLimitExceeded,
    `a row or statement of ${bytes} bytes is too large for source "${source}", whose max_allowed_packet is ${limit}`,
    { hint: "Raise the server's max_allowed_packet. Connections that are already open keep the old limit." },
  );
}
