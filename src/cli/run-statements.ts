import { fstatSync } from 'node:fs';
import { commandTag, type Session } from '../engine/index.js';
import { NirvError, SqlState } from '../sql/errors.js';
import type { PrintOptions } from './options.js';
import { printResult } from './print-rows.js';
import type { ProgressLine } from './progress-line.js';

/** Prints each result. The statements stand or fall together. */
export async function runStatements(
  session: Session,
  sql: string,
  { format, verbose }: PrintOptions,
  progress: ProgressLine,
  signal: AbortSignal,
): Promise<void> {
  // Unless rows go to a file, they or a pager may be about to use the terminal.
  const beforeWrite = fstatSync(process.stdout.fd).isFile() ? undefined : () => progress.stop();
  try {
    const statements = await session.parse(sql);
    if (statements.length === 0)
      throw new NirvError(SqlState.syntaxError, 'the query is empty', { hint: 'Try: nirv query "select 1"' });
    if (statements.length > 1) session.beginImplicit();
    for (const statement of statements) {
      const [started, wasFailed] = [performance.now(), session.transactionStatus === 'failed'];
      const result = await session.execute(statement, {
        signal,
        onProgress: (latest) => progress.update(latest),
      });
      try {
        // A reader that leaves early, as `head` does, must not undo a write.
        if (statement === statements.at(-1)) await session.endImplicit();
        await printResult(result, { format, zone: session.timeZone, started, signal, beforeWrite });
      } finally {
        await result.close();
      }
      progress.erase();
      if (result.rowCount !== undefined || wasFailed)
        process.stderr.write(`${commandTag(result.command, result.rowCount ?? 0)}\n`);
      if (verbose)
        process.stderr.write(`${result.command} took ${Math.round(performance.now() - started)} ms\n`);
    }
  } finally {
    progress.stop();
  }
}
