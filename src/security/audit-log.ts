import { appendFileSync, closeSync, openSync } from 'node:fs';
import type { Logger } from 'pino';
import { NirvError, SqlState } from '../sql/errors.js';

/** JSON lines, each written before its client hears the outcome. */
export class AuditLog {
  private descriptor?: number;
  private isFailing = false;

  constructor(
    path: string,
    private readonly logger: Logger,
  ) {
    try {
      this.descriptor = openSync(path, 'a', 0o600);
    } catch (cause) {
      throw new NirvError(
        SqlState.configFileError,
        `could not open the audit log: ${(cause as Error).message}`,
        { hint: 'Check security.audit_logging.log_file.', cause },
      );
    }
  }

  write(event: string, fields: object = {}): void {
    if (this.descriptor === undefined) return;
    try {
      // A failed write may have left half a line.
      appendFileSync(
        this.descriptor,
        `${this.isFailing ? '\n' : ''}${JSON.stringify({ time: new Date().toISOString(), event, ...fields })}\n`,
      );
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing)
        this.logger.error({ reason: (error as Error).message }, 'could not write the audit log');
      this.isFailing = true;
    }
  }

  /** Nothing is served that could not be recorded. */
  checkWritable(): void {
    if (this.isFailing) this.write('resumed');
    if (this.isFailing)
      throw new NirvError(SqlState.ioError, 'the audit log cannot be written, so nothing is run', {
        hint: "nirv's log gives the cause.",
      });
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
