import { printable } from '../printable.js';
import type { Comparison, Run } from './compare-runs.js';
import type { Unmatched } from './unmatched-rows.js';

const ROWS_SHOWN = 5;
const WIDEST_CELL = 200;

const INNOCENT_CAUSES = [
  'The runs may rightly differ if the query has LIMIT, a window or an ordered aggregate without a total order,',
  'if it calls a function such as random(), or if the data changed between them. Anything else is a fault in',
  'nirv or a connector: EXPLAIN shows what was pushed down, and SET nirv.pushdown = off avoids it.',
];

export function describeComparison(comparison: Comparison): string {
  const { on, off } = comparison;
  const lines = [`pushdown on:  ${describeRun(on)}`, `pushdown off: ${describeRun(off)}`];
  if (comparison.difference) lines.push(...describeDifference(comparison), '', ...INNOCENT_CAUSES);
  else lines.push('The answers are the same.');
  return lines.map((line) => `${printable(line)}\n`).join('');
}

function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

function describeRun({ rows, moved, error }: Run): string {
  const outcome = error ? `ERROR ${error.code}: ${error.message}` : counted(rows.count, 'row');
  return `${outcome}; the sources sent ${counted(moved?.rows ?? 0, 'row')}, ${counted(moved?.bytes ?? 0, 'byte')}`;
}

function describeDifference({ on, off, difference }: Comparison): string[] {
  if (difference === 'columns')
    return ['The columns differ.', `  on:  ${on.columns}`, `  off: ${off.columns}`];
  if (typeof difference !== 'object') return ['The errors differ.'];
  const side = (pushdown: string, rows: readonly Unmatched[]): string[] => {
    const total = counted(
      rows.reduce((sum, { times }) => sum + times, 0),
      'row',
    );
    const heading = `Only with pushdown ${pushdown}, ${difference.complete ? '' : 'at least '}${total}:`;
    const shown = rows.slice(0, ROWS_SHOWN).map(describeRow);
    return rows.length === 0 ? [] : ['', heading, ...shown, ...(rows.length > ROWS_SHOWN ? ['  …'] : [])];
  };
  return [
    `The rows differ. Their columns are: ${on.columns}.`,
    ...side('on', difference.first),
    ...side('off', difference.second),
  ];
}

/** Text is quoted, since a trailing space or the word NULL may be the whole difference. */
function describeRow({ cells, times }: Unmatched): string {
  const texts = cells.map((cell) => {
    if (typeof cell !== 'string') return String(cell ?? 'NULL');
    return `'${cell.slice(0, WIDEST_CELL)}'${cell.length > WIDEST_CELL ? '…' : ''}`;
  });
  return `  (${texts.join(', ')})${times > 1 ? `, ${times} times` : ''}`;
}
