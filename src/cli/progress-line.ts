import type { Notice, Progress } from '../engine/index.js';
import { reportNotice } from './report.js';

const QUIET_MS = 1000;
const REDRAW_MS = 200;
const ERASE_LINE = '\r\x1b[K';

/** One line on a terminal's standard error, redrawn while a query that has not been quick runs. */
export class ProgressLine {
  private readonly started = performance.now();
  private readonly timer?: NodeJS.Timeout;
  private latest?: Progress | string;
  private shown = false;

  constructor() {
    if (process.stderr.isTTY && process.env.TERM !== 'dumb')
      this.timer = setInterval(() => this.draw(), REDRAW_MS);
  }

  /** Takes what the sources have sent, or words for what is done so far. */
  update(progress: Progress | string): void {
    this.latest = progress;
  }

  /** Makes way for other text. */
  erase(): void {
    if (this.shown) process.stderr.write(ERASE_LINE);
    this.shown = false;
  }

  notice(notice: Notice): void {
    this.erase();
    reportNotice(notice);
  }

  stop(): void {
    clearInterval(this.timer);
    this.erase();
  }

  private draw(): void {
    const elapsed = performance.now() - this.started;
    if (elapsed < QUIET_MS) return;
    // A line that wraps could not be erased.
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(ERASE_LINE + describeProgress(elapsed, this.latest).slice(0, width));
    this.shown = true;
  }
}

function describeProgress(elapsed: number, progress?: Progress | string): string {
  const running = `Running for ${Math.floor(elapsed / 1000)} s`;
  if (typeof progress === 'string') return `${running}: ${progress}. Ctrl-C cancels.`;
  if (!progress || progress.fragments === 0) return `${running}. Ctrl-C cancels.`;
  const { rows, bytes, fragments, finishedFragments } = progress;
  const size = bytes > 0 ? `, ${(bytes / 1e6).toFixed(1)} MB` : '';
  return `${running}: ${rows.toLocaleString('en-US')} rows${size}, ${finishedFragments} of ${fragments} reads done. Ctrl-C cancels.`;
}
