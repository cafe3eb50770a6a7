import type { Stage } from './stage.js';

export interface Workload {
  /** Picks it on the command line. */
  readonly name: string;
  readonly title: string;
  run(stage: Stage, rounds: number): Promise<Report>;
}

export interface Report {
  /** A Markdown table of all that was measured. */
  readonly table: string;
  readonly findings: readonly Finding[];
}

/** A figure beside its target. */
export interface Finding {
  readonly work: string;
  readonly measured: string;
  readonly target: string;
  /** How many times better than the target it is. Below 1, the target is missed. */
  readonly margin: number;
}

export const times = (ratio: number) =>
  `${ratio >= 100 ? Math.round(ratio) : ratio.toFixed(ratio >= 10 ? 1 : 2)}×`;

/** `speedup` is the peer's time over nirv's. */
export function fasterBy(work: string, speedup: number, target: number, atLeast = false): Finding {
  const measured = speedup >= 1 ? `${times(speedup)} faster` : `${times(1 / speedup)} slower`;
  return {
    work,
    measured: atLeast ? `at least ${measured}` : measured,
    target: target === 1 ? 'faster' : `${target}× faster`,
    margin: speedup / target,
  };
}

/** `ratio` is nirv's figure over the yardstick's. */
export function within(work: string, ratio: number, target: number): Finding {
  return { work, measured: times(ratio), target: `within ${target}×`, margin: target / ratio };
}

export function under(work: string, value: number, limit: number, unit: string): Finding {
  const measured = `${value >= 100 ? Math.round(value) : value.toPrecision(2)} ${unit}`;
  return { work, measured, target: `under ${limit} ${unit}`, margin: limit / value };
}
