/**
 * Keeps short statements responsive beside long ones. Statements that move many rows take turns, one batch for each
 * pass of the event loop, and pause while another statement has only just begun.
 */

const MANY_ROWS = 8192;
/** A statement that has moved few rows counts as short until it has run this long. */
const SHORT_MS = 50;
/**
 * Long statements pause for short ones for at most `HOLD_MS`, and then run for `SPELL_MS`, so that they cannot
 * starve.
 */
const [HOLD_MS, SPELL_MS] = [40, 20];
/**
 * For this long after a short statement, a long one rests after each turn for as long as the turn took. On a busy
 * machine the system wakes a thread promptly only if it has not used up its share of the CPU.
 */
const WATCHFUL_MS = 250;

export class TimeSlicer {
  /** When each statement that may be short began, by its signal. The oldest comes first. */
  private readonly begun = new Map<AbortSignal, number>();
  private readonly waiting: (() => void)[] = [];
  private heldSince?: number;
  private scheduled = false;
  private turnStart?: number;
  private restUntil = 0;
  /** When a short statement last ran beside a long one. */
  private lastShort = -Infinity;

  begin(statement: AbortSignal): void {
    this.begun.set(statement, performance.now());
  }

  end(statement: AbortSignal): void {
    if (this.begun.delete(statement) && this.scheduled) this.lastShort = performance.now();
  }

  /** A statement awaits this after each batch. `rows` is the number that it has moved so far. */
  after(statement: AbortSignal, rows: number): Promise<void> | undefined {
    if (rows < MANY_ROWS) return undefined;
    this.begun.delete(statement);
    return new Promise((resolve) => {
      this.waiting.push(resolve);
      if (!this.scheduled) setImmediate(this.turn);
      this.scheduled = true;
    });
  }

  private readonly turn = (): void => {
    const now = performance.now();
    if (this.turnStart !== undefined && now - this.lastShort < WATCHFUL_MS)
      this.restUntil = now + Math.min(now - this.turnStart, SPELL_MS);
    this.turnStart = undefined;
    if (this.waiting.length === 0) return void (this.scheduled = false);
    if (now < this.restUntil || this.holds(now)) return void setTimeout(this.turn, 1);
    this.turnStart = now;
    this.waiting.shift()?.();
    setImmediate(this.turn);
  };

  private holds(now: number): boolean {
    for (const [statement, start] of this.begun) if (now - start > SHORT_MS) this.begun.delete(statement);
    if (this.begun.size === 0 || now - (this.heldSince ?? now) > HOLD_MS + SPELL_MS)
      this.heldSince = undefined;
    return this.begun.size > 0 && now - (this.heldSince ??= now) < HOLD_MS;
  }
}
