import { interruption } from '../interrupt.js';
import type { QueryFlags } from '../options.js';
import { ProgressLine } from '../progress-line.js';
import { runStatements } from '../run-statements.js';
import { localClient, withEngine } from '../with-engine.js';

export async function query(sql: string, options: QueryFlags): Promise<void> {
  const signal = interruption();
  await withEngine(options, async (engine) => {
    const client = localClient(engine, options.user, 'command line');
    const progress = new ProgressLine();
    const session = engine.session({ client, onNotice: (notice) => progress.notice(notice) });
    try {
      await runStatements(session, sql, options, progress, signal);
      session.checkCommitted();
    } finally {
      await session.close();
    }
  });
}
