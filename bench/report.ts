import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import type { Timing } from './measure.js';

export function describeMachine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  const load = loadavg()[0].toFixed(1);
  return `${availableParallelism()} cores (${cpus()[0]?.model}), ${memory} GB, Node ${process.versions.node}, load ${load}`;
}

export function timingTable(timings: readonly Timing[]): string {
  const head = ['route', 'median ms', 'range ms', 'ratio', 'target'];
  const rows = timings.map(({ contender: { name, target }, times, median }) => {
    const ratio = median / timings[0].median;
    return [
      name,
      whole(median),
      `${whole(times[0])}–${whole(times[times.length - 1])}`,
      `${ratio.toFixed(2)}×`,
      target === undefined ? '' : verdict(ratio, target),
    ];
  });
  return markdownTable(head, rows);
}

export const verdict = (ratio: number, target: number) => `${target}×: ${ratio <= target ? 'met' : 'missed'}`;

/** As docs/performance.md has them. */
export function markdownTable(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)));
  return [head, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}

const whole = (value: number) => Math.round(value).toLocaleString('en-US');
