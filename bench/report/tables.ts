import { availableParallelism, cpus, totalmem } from 'node:os';
import type { Timing } from '../measure.js';
import { times, type Finding } from '../workload.js';

export function describeMachine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${availableParallelism()} cores (${cpus()[0]?.model}), ${memory} GB, Node ${process.versions.node}`;
}

export const whole = (value: number) => Math.round(value).toLocaleString('en-US');

export const milliseconds = (value: number) => (value < 10 ? value.toFixed(1) : whole(value));

export const megabytes = (bytes: number) => (bytes < 1e7 ? (bytes / 1e6).toFixed(2) : whole(bytes / 1e6));

export const medianText = ({ median, capped }: Timing) => `${capped ? 'over ' : ''}${milliseconds(median)}`;

/** Ratios are to the first. */
export function timingTable(timings: readonly Timing[]): string {
  const head = ['route', 'median ms', 'range ms', 'ratio', 'MB moved', 'peak MB'];
  const rows = timings.map((timing) => [
    timing.name,
    medianText(timing),
    `${milliseconds(timing.times[0])}–${milliseconds(timing.times.at(-1))}`,
    times(timing.median / timings[0].median),
    timing.bytes < 5000 ? '' : megabytes(timing.bytes),
    timing.peakMegabytes ? whole(timing.peakMegabytes) : '',
  ]);
  const shown = (_: string, column: number) => rows.some((row) => row[column] !== '');
  return markdownTable(
    head.filter(shown),
    rows.map((row) => row.filter(shown)),
  );
}

export function findingsTable(findings: readonly Finding[]): string {
  return markdownTable(
    ['work', 'nirv', 'target', ''],
    findings.map(({ work, measured, target, margin }) => [
      work,
      measured,
      target,
      margin >= 1 ? 'met' : '**missed**',
    ]),
  );
}

/** As Prettier lays one out. */
export function markdownTable(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((row) => row[column].length)));
  return [head, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}
