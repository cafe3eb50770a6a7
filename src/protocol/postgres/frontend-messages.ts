/** What a client sends once it has logged in. */
import type { SocketReader } from '../socket-reader.js';
import { FieldReader } from './field-reader.js';
import { ProtocolViolation } from './wire-errors.js';

export interface ParseMessage {
  readonly kind: 'Parse';
  readonly name: string;
  readonly sql: string;
  readonly parameterOids: readonly number[];
}

export interface BindMessage {
  readonly kind: 'Bind';
  readonly portal: string;
  readonly statement: string;
  readonly parameterFormats: readonly number[];
  readonly parameters: readonly (Buffer | null)[];
  readonly resultFormats: readonly number[];
}

export interface TargetMessage {
  readonly kind: 'Describe' | 'Close';
  readonly target: 'statement' | 'portal';
  readonly name: string;
}

export type FrontendMessage =
  | ParseMessage
  | BindMessage
  | TargetMessage
  | { readonly kind: 'Query'; readonly sql: string }
  | { readonly kind: 'Execute'; readonly portal: string; readonly maxRows: number }
  | { readonly kind: 'Sync' | 'Flush' | 'Terminate' | 'FunctionCall' | 'CopyData' | 'CopyDone' | 'CopyFail' };

/** A whole message, not yet decoded. */
export interface Frame {
  readonly kind: FrontendMessage['kind'];
  readonly body: Buffer;
}

/** For messages that hold no SQL and no values. */
export const MAX_SHORT_MESSAGE_BYTES = 10_000;

const KINDS: Readonly<Record<string, readonly [Frame['kind'], limit?: number]>> = {
  Q: ['Query'],
  P: ['Parse'],
  B: ['Bind'],
  F: ['FunctionCall'],
  d: ['CopyData'],
  c: ['CopyDone', MAX_SHORT_MESSAGE_BYTES],
  f: ['CopyFail', MAX_SHORT_MESSAGE_BYTES],
  D: ['Describe', MAX_SHORT_MESSAGE_BYTES],
  E: ['Execute', MAX_SHORT_MESSAGE_BYTES],
  C: ['Close', MAX_SHORT_MESSAGE_BYTES],
  S: ['Sync', MAX_SHORT_MESSAGE_BYTES],
  H: ['Flush', MAX_SHORT_MESSAGE_BYTES],
  X: ['Terminate', MAX_SHORT_MESSAGE_BYTES],
};

/** Undefined when the input ends between messages. */
export async function readHeader(input: SocketReader, size: number): Promise<Buffer | undefined> {
  const header = await input.read(size);
  if (!header && input.unread > 0) throw truncated();
  return header;
}

/** `length` counts its own four bytes. */
export async function readBody(
  input: SocketReader,
  kind: string,
  length: number,
  limit: number,
): Promise<Buffer> {
  if (length < 4) throw new ProtocolViolation(`invalid length of ${kind} message: ${length}`);
  if (length > limit)
    throw new ProtocolViolation(`${kind} message of ${length} bytes is over the limit of ${limit}`);
  const body = await input.read(length - 4);
  if (!body) throw truncated();
  return body;
}

function truncated(): ProtocolViolation {
  return new ProtocolViolation('the input ended in the middle of a message');
}

export async function readFrame(input: SocketReader, mostBytes: () => number): Promise<Frame | undefined> {
  const header = await readHeader(input, 5);
  if (!header) return undefined;
  const known = KINDS[header.toString('latin1', 0, 1)];
  if (!known) throw new ProtocolViolation(`invalid frontend message type ${header.readUInt8()}`);
  const [kind, limit] = known;
  return { kind, body: await readBody(input, kind, header.readUInt32BE(1), limit ?? mostBytes()) };
}

export function messageFields(kind: string, body: Buffer): FieldReader {
  return new FieldReader(body, (problem) => new ProtocolViolation(`invalid ${kind} message: ${problem}`));
}

export function decodeFrame({ kind, body }: Frame): FrontendMessage {
  const fields = messageFields(kind, body);
  return fields.finish(decodeFields(kind, fields));
}

function decodeFields(kind: Frame['kind'], fields: FieldReader): FrontendMessage {
  switch (kind) {
    case 'Query':
      return { kind, sql: fields.string() };
    case 'Parse':
      return {
        kind,
        name: fields.string(),
        sql: fields.string(),
        parameterOids: fields.list(() => fields.uint32()),
      };
    case 'Bind':
      return {
        kind,
        portal: fields.string(),
        statement: fields.string(),
        parameterFormats: fields.list(() => fields.int16()),
        parameters: fields.list(() => fields.nullableBytes()),
        resultFormats: fields.list(() => fields.int16()),
      };
    case 'Describe':
    case 'Close': {
      const letter = String.fromCharCode(fields.uint8());
      if (letter !== 'S' && letter !== 'P')
        throw fields.malformed('it names neither a statement nor a portal');
      return { kind, target: letter === 'S' ? 'statement' : 'portal', name: fields.string() };
    }
    case 'Execute':
      return { kind, portal: fields.string(), maxRows: fields.int32() };
    case 'FunctionCall':
    case 'CopyData':
    case 'CopyDone':
    case 'CopyFail':
      fields.bytes();
      return { kind };
    case 'Sync':
    case 'Flush':
    case 'Terminate':
      return { kind };
  }
}
