import { NirvError, SqlState } from '../../sql/errors.js';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';

/** A refusal that comes sooner than this is fast enough as it is. */
const SLOW_MS = 1000;
const PATIENCE_SECONDS = 0.5;

/**
 * Keeps every query from waiting out the connect timeout of a server that has gone silent. After one has, a single
 * login at a time tries it, and the queries fail until one gets through.
 */
export class Outage {
  private failure?: NirvError;
  private probe?: Promise<void>;
  private readonly ended = new AbortController();

  async connect<Link extends { destroy(): void }>(
    logIn: (signal: AbortSignal) => Promise<Link>,
    signal: AbortSignal,
  ): Promise<Link> {
    if (this.failure) await this.tryAgain(logIn, signal);
    return this.noting(() => logIn(signal));
  }

  close(): void {
    this.ended.abort();
  }

  private async tryAgain(
    logIn: (signal: AbortSignal) => Promise<{ destroy(): void }>,
    signal: AbortSignal,
  ): Promise<void> {
    this.probe ??= this.noting(() => logIn(this.ended.signal))
      .then(
        (link) => link.destroy(),
        () => undefined,
      )
      .finally(() => (this.probe = undefined));
    await unlessAborted(settlesWithin(this.probe, PATIENCE_SECONDS), signal);
    if (!this.failure) return;
    const { code, message, hint } = this.failure;
    throw new NirvError(code, message, { hint, detail: 'That was the last attempt. nirv keeps trying.' });
  }

  private async noting<Link>(logIn: () => Promise<Link>): Promise<Link> {
    const started = performance.now();
    try {
      const link = await logIn();
      this.failure = undefined;
      return link;
    } catch (error) {
      if (error instanceof NirvError && error.code === SqlState.unableToConnect)
        this.failure = performance.now() - started >= SLOW_MS ? error : undefined;
      else if (error instanceof NirvError && !error.code.startsWith('57')) this.failure = undefined;
      throw error;
    }
  }
}
