import type { Notice } from '../../engine/index.js';
import type { NirvError } from '../../sql/errors.js';
import { Er, errorCodeOf, fullMessage } from './errors.js';

export const MAX_WARNINGS = 1024;

export interface Condition {
  readonly level: 'Warning' | 'Error';
  readonly code: number;
  readonly message: string;
}

/** The warnings and the error of a statement, kept for the next one to show. */
export class Diagnostics {
  current: Condition[] = [];
  previous: readonly Condition[] = [];

  startStatement(): void {
    this.previous = this.current;
    this.current = [];
  }

  /** For SHOW WARNINGS, which leaves them as they were. */
  keepPrevious(): void {
    this.current = [...this.previous];
  }

  warn(notice: Notice): void {
    if (this.current.length < MAX_WARNINGS)
      this.current.push({ level: 'Warning', code: Er.unknown[0], message: fullMessage(notice) });
  }

  fail(error: NirvError): void {
    this.current = [
      ...this.current.slice(0, MAX_WARNINGS - 1),
      { level: 'Error', code: errorCodeOf(error)[0], message: fullMessage(error) },
    ];
  }
}
