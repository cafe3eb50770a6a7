import { interruption } from '../interrupt.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';
import { ProgressLine } from '../progress-line.js';
import { compareRuns } from '../verify/compare-runs.js';
import { describeComparison } from '../verify/describe-comparison.js';
import { withEngine } from '../with-engine.js';

export async function verify(sql: string, options: CommonOptions): Promise<void> {
  const signal = interruption();
  await withEngine(options, async (engine) => {
    const progress = new ProgressLine();
    const session = engine.session({
      onNotice: (notice) => progress.notice(notice),
    });
    const comparison = await compareRuns(session, sql, {
      signal,
      onProgress: (latest) => progress.update(latest),
    }).finally(() => progress.stop());
    if (comparison.difference) process.exitCode = 1;
    await write(describeComparison(comparison), signal);
  });
}
