import { unmatchedRestrictions } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { interruption } from '../interrupt.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';
import { printable } from '../printable.js';
import { reportFailure, reportNotice } from '../report.js';
import { withEngine } from '../with-engine.js';

export function testConnector(only: string | undefined, options: CommonOptions): Promise<void> {
  const signal = interruption();
  return withEngine(options, async (engine) => {
    const names = only === undefined ? engine.sources.map(({ name }) => name) : [only];
    if (names.length === 0) {
      throw new NirvError(SqlState.configFileError, 'the config has no connector to test', {
        hint: 'Add a [connectors.NAME] section.',
      });
    }
    // All are tried at once, and reported in order.
    const attempts = names.map((name) => ({
      name,
      outcome: Promise.allSettled([engine.checkSource(name, { signal, onNotice: reportNotice })]),
    }));
    for (const { name, outcome } of attempts) {
      const [result] = await outcome;
      signal.throwIfAborted();
      const verdict = result.status === 'fulfilled' ? `ok, ${result.value}` : 'failed';
      await write(`${printable(`${name}: ${verdict}`)}\n`);
      if (result.status === 'rejected') reportFailure(result.reason, options);
    }
    for (const slip of only === undefined ? await unmatchedRestrictions(engine) : [])
      reportFailure(new NirvError(SqlState.configFileError, slip), options);
  });
}
