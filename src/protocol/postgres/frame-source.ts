import { unlessAborted } from '../../sql/runtime/deadline.js';
import type { SocketReader } from '../socket-reader.js';
import { readFrame, type Frame } from './frontend-messages.js';

/** A client's messages, in order. One that a cancelled COPY was waiting for goes to the next reader. */
export class FrameSource {
  private pending?: Promise<Frame | undefined>;

  constructor(
    private readonly input: SocketReader,
    readonly mostBytes: () => number,
  ) {}

  /** Undefined when the input has ended. Once it has thrown, it always does. */
  async next(signal?: AbortSignal): Promise<Frame | undefined> {
    const pending = (this.pending ??= readFrame(this.input, this.mostBytes));
    const frame = await (signal ? unlessAborted(pending, signal) : pending);
    this.pending = undefined;
    return frame;
  }
}
