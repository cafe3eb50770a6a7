import { fstatSync } from 'node:fs';
import type { Engine } from '../../engine/engine.js';
import { commandTag } from '../../engine/statements/results.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { interruption } from '../interrupt.js';
import type { QueryFlags } from '../options.js';
import { printResult } from '../print-rows.js';
import { ProgressLine } from '../progress-line.js';
import { localClient, withEngine } from '../with-engine.js';

export async function query(sql: string, options: QueryFlags): Promise<void> {
  const signal = interruption();
  await withEngine(options, async (engine) => {
    const progress = new ProgressLine();
    try {
      await runStatements(engine, sql, options, progress, signal);
    } finally {
      progress.stop();
    }
  });
}

async function runStatements(
  engine: Engine,
  sql: string,
  { format, verbose, user }: QueryFlags,
  progress: ProgressLine,
  signal: AbortSignal,
): Promise<void> {
  const session = engine.session({
    client: localClient(engine, user, 'command line'),
    onNotice: (notice) => progress.notice(notice),
  });
  // Unless rows go to a file, they or a pager may be about to use the terminal.
  const beforeWrite = fstatSync(process.stdout.fd).isFile() ? undefined : () => progress.stop();
  try {
    const statements = await session.parse(sql);
    if (statements.length === 0) {
      throw new NirvError(SqlState.syntaxError, 'the query is empty', { hint: 'Try: nirv query "select 1"' });
    }
    if (statements.length > 1) session.beginImplicit();
    for (const statement of statements) {
      const started = performance.now();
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
      if (result.rowCount !== undefined)
        process.stderr.write(`${commandTag(result.command, result.rowCount)}\n`);
      if (verbose)
        process.stderr.write(`${result.command} took ${Math.round(performance.now() - started)} ms\n`);
    }
    session.checkCommitted();
  } finally {
    await session.close();
  }
}
