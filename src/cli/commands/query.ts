import { fstatSync } from 'node:fs';
import type { Batches } from '../../connectors/contract.js';
import type { Engine } from '../../engine/engine.js';
import { batchToRows } from '../../sql/arrow/decode.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Field } from '../../sql/types.js';
import type { Row } from '../formats/format.js';
import { interruption } from '../interrupt.js';
import type { PrintOptions } from '../options.js';
import { printRows } from '../print-rows.js';
import { ProgressLine } from '../progress-line.js';
import { reportNotice } from '../report.js';
import { withEngine } from '../with-engine.js';

export async function query(sql: string, options: PrintOptions): Promise<void> {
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
  { format, verbose }: PrintOptions,
  progress: ProgressLine,
  signal: AbortSignal,
): Promise<void> {
  const session = engine.session({
    onNotice(notice) {
      progress.erase();
      reportNotice(notice);
    },
  });
  // Unless rows go to a file, they or a pager may be about to use the terminal.
  const beforeWrite = fstatSync(process.stdout.fd).isFile() ? undefined : () => progress.stop();
  try {
    const statements = await session.parse(sql);
    if (statements.length === 0) {
      throw new NirvError(SqlState.syntaxError, 'the query is empty', { hint: 'Try: nirv query "select 1"' });
    }
    for (const statement of statements) {
      const started = performance.now();
      const result = await session.execute(statement, {
        signal,
        onProgress: (latest) => progress.update(latest),
      });
      try {
        const { columns, batches } = result;
        const printing = { format, zone: session.timeZone, started, signal, beforeWrite };
        if (columns) await printRows(columns, decode(columns, batches), printing);
      } finally {
        await result.close();
      }
      progress.erase();
      if (verbose)
        process.stderr.write(`${result.command} took ${Math.round(performance.now() - started)} ms\n`);
    }
  } finally {
    await session.close();
  }
}

async function* decode(columns: readonly Field[], batches: Batches): AsyncIterable<readonly Row[]> {
  for await (const batch of batches) yield batchToRows(columns, batch);
}
