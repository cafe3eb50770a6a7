/** The client's side of COPY … FROM STDIN, as batches. */
import type { Batches } from '../../../connectors/contract.js';
import type { GivenRows } from '../../../engine/index.js';
import { rowsToBatch } from '../../../sql/arrow/encode.js';
import type { CopyOptions } from '../../../sql/cells/copy-lines.js';
import { NirvError, SqlState } from '../../../sql/errors.js';
import { baseType, TEXT, type Field } from '../../../sql/types/sql-type.js';
import type { Value } from '../../../sql/values/value.js';
import type { SocketWriter } from '../../socket-writer.js';
import { copyResponse } from '../backend-messages.js';
import type { FrameSource } from '../frame-source.js';
import { ProtocolViolation } from '../wire-errors.js';
import { binaryRows } from './binary-rows.js';
import { textRows } from './text-rows.js';

const BYTES_PER_PIECE = 256 * 1024;

/** Clients may send a message for each row, so those are joined. */
async function* pieces(frames: FrameSource, signal: AbortSignal): AsyncIterable<Buffer> {
  let [held, size]: [Buffer[], number] = [[], 0];
  for (;;) {
    const frame = await frames.next(signal);
    if (!frame || frame.kind === 'Terminate') throw new ProtocolViolation('the input ended during COPY');
    const { kind, body } = frame;
    // A client sends these before it knows that its statement is a COPY.
    if (kind === 'Sync' || kind === 'Flush') continue;
    if (kind === 'CopyFail')
      throw new NirvError(
        SqlState.queryCanceled,
        `COPY from stdin failed: ${body.toString().replaceAll('\0', '')}`,
      );
    if (kind !== 'CopyData' && kind !== 'CopyDone')
      throw new ProtocolViolation(`unexpected ${kind} message during COPY`);
    held.push(body);
    size += body.length;
    if (kind === 'CopyData' && size < BYTES_PER_PIECE) continue;
    const whole = Buffer.concat(held);
    for (let at = 0; at < size; at += 2 * BYTES_PER_PIECE) yield whole.subarray(at, at + 2 * BYTES_PER_PIECE);
    if (kind === 'CopyDone') return;
    [held, size] = [[], 0];
  }
}

/** Values keep all that the client sent: the engine then fits them to their columns. */
export function copyIn(
  frames: FrameSource,
  output: SocketWriter,
  columns: readonly Field[],
  options: CopyOptions,
  signal: AbortSignal,
): GivenRows {
  const isBinary = options.format === 'binary';
  const fields = columns.map(({ name, type }) => ({
    name,
    type: isBinary ? baseType(type) : TEXT,
    nullable: true,
  }));
  async function* batches(): Batches {
    output.send(copyResponse('in', isBinary ? 'binary' : 'text', columns.length));
    output.flush();
    const input = pieces(frames, signal);
    const groups: AsyncIterable<Value[][]> = isBinary
      ? binaryRows(input, fields, frames.mostBytes())
      : textRows(input, fields, options, frames.mostBytes());
    for await (const rows of groups) if (rows.length > 0) yield rowsToBatch(fields, rows);
  }
  return { fields, batches: batches() };
}
