import { loadFile } from '../../library/load/load-file.js';
import { interruption } from '../interrupt.js';
import type { LoadFlags } from '../options.js';
import { write } from '../output.js';
import { printable } from '../printable.js';
import { ProgressLine } from '../progress-line.js';
import { withEngine } from '../with-engine.js';

const DONE = {
  created: 'Created',
  replaced: 'Replaced',
  appended: 'Appended to',
  truncated: 'Emptied and filled',
};

const shown = (count: number): string => count.toLocaleString('en-US');

export async function load(file: string, table: string, flags: LoadFlags): Promise<void> {
  const signal = interruption();
  await withEngine(flags, async (engine) => {
    const progress = new ProgressLine();
    progress.update('reading the file');
    const { action, rowCount } = await loadFile(engine, file, table, {
      signal,
      ifExists: flags.ifExists,
      read: flags.option,
      onNotice: (notice) => progress.notice(notice),
      onProgress: ({ rows, totalRows = 0 }) =>
        progress.update(`${shown(rows)}${totalRows >= rows ? ` of ${shown(totalRows)}` : ''} rows sent`),
    }).finally(() => progress.stop());
    await write(
      `${DONE[action]} ${printable(table)}: ${shown(rowCount)} ${rowCount === 1 ? 'row' : 'rows'}\n`,
    );
  });
}
