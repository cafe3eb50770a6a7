import type { Duplex } from 'node:stream';
import { present } from '../../sql/errors.js';
import { SLACK, type Rows } from './binary/cells.js';

/** Small enough to stay in the processor's cache while each column is read from it, and to hold up no other query. */
const BATCH_BYTES = 1 << 18;
/** How long the rows of a slow statement wait for their batch to fill. */
const LINGER_MS = 100;
const RESTING_BYTES = 1 << 14;
const HEADER_BYTES = 5;
const COLUMN_COUNT_BYTES = 2;

const DATA_ROW = 'D'.charCodeAt(0);
const ERROR = 'E'.charCodeAt(0);
const NOTICE = 'N'.charCodeAt(0);
/** BindComplete, and the descriptions of a statement's parameters and columns. */
const [BOUND, PARAMETERS, COLUMNS] = Buffer.from('2tT');

/** What becomes of the rows that arrive. */
export type RowRoute = 'forward' | 'keep' | 'discard';

/**
 * Stands between the socket and pg's parser, which would make an object of every row and a string of
 * every value. While a read is on, rows stay here as bytes. All other messages go on to pg.
 */
export class Inbox {
  /** Whether the server has said anything but a complaint since this was last cleared. */
  answered = false;
  /** Whether descriptions are dropped during a read, as nothing is to be learnt from them. */
  skipsDescriptions = false;
  /** Counts on from whatever it is set to. */
  bytesReceived = 0;

  private readonly forward: (messages: Buffer) => void;
  private route: RowRoute = 'forward';
  private wake: (() => void) | undefined;
  private linger: NodeJS.Timeout | undefined;
  private bytes = Buffer.allocUnsafeSlow(RESTING_BYTES);
  private view = new DataView(this.bytes.buffer);
  /** Whole messages end at `scanned`, and what has arrived at `filled`. */
  private scanned = 0;
  private filled = 0;
  private starts = new Int32Array(1024);
  private count = 0;

  constructor(private readonly socket: Duplex) {
    this.forward = present(socket.listeners('data')[0], "pg's parser") as (messages: Buffer) => void;
    socket.off('data', this.forward).on('data', (chunk: Buffer) => this.receive(chunk));
  }

  get hasRows(): boolean {
    return this.count > 0;
  }

  /** Drops any rows still held. */
  divert(route: RowRoute): void {
    this.route = route;
    this.stopWaiting();
    this.compact();
    if (this.bytes.length > RESTING_BYTES && this.filled === 0) this.resize(RESTING_BYTES);
    this.socket.resume();
  }

  /** Calls back when a batch is full, or has waited long enough. */
  onBatch(wake: () => void): void {
    this.wake = wake;
    this.offerBatch();
  }

  /** The rows are valid only during the call. */
  take<T>(decode: (rows: Rows) => T): T {
    const result = decode({
      bytes: this.bytes,
      view: this.view,
      cursors: this.starts.subarray(0, this.count),
    });
    this.stopWaiting();
    this.compact();
    this.socket.resume();
    return result;
  }

  private receive(chunk: Buffer): void {
    const needed = this.filled + chunk.length + SLACK;
    if (needed > this.bytes.length) this.resize(Math.ceil(needed * 1.5));
    this.bytes.set(chunk, this.filled);
    this.filled += chunk.length;
    this.bytesReceived += chunk.length;
    this.scan();
    if (this.count === 0) this.compact();
    this.offerBatch();
  }

  private offerBatch(): void {
    if (this.count === 0) return;
    if (this.scanned >= BATCH_BYTES) {
      this.socket.pause();
      this.wake?.();
    } else if (this.wake) {
      this.linger ??= setTimeout(this.wake, LINGER_MS);
    }
  }

  private stopWaiting(): void {
    clearTimeout(this.linger);
    this.wake = this.linger = undefined;
  }

  private scan(): void {
    const { view, filled, route } = this;
    let at = this.scanned;
    while (at + HEADER_BYTES <= filled) {
      const kind = view.getUint8(at);
      const end = at + 1 + view.getUint32(at + 1);
      if (end > filled) break;
      if (kind !== DATA_ROW || route === 'forward') {
        this.answered ||= kind !== ERROR && kind !== NOTICE;
        const describes = kind === BOUND || kind === PARAMETERS || kind === COLUMNS;
        if (route === 'forward' || !describes || !this.skipsDescriptions)
          this.forward(this.bytes.subarray(at, end));
      } else if (route === 'keep') {
        if (this.count === this.starts.length) this.growStarts();
        this.starts[this.count++] = at + HEADER_BYTES + COLUMN_COUNT_BYTES;
      }
      at = end;
    }
    this.scanned = at;
  }

  private compact(): void {
    if (this.scanned > 0) this.bytes.copyWithin(0, this.scanned, this.filled);
    this.filled -= this.scanned;
    this.scanned = this.count = 0;
  }

  private resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size);
    this.bytes.copy(bytes, 0, 0, this.filled);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  private growStarts(): void {
    const starts = new Int32Array(this.starts.length * 2);
    starts.set(this.starts);
    this.starts = starts;
  }
}
