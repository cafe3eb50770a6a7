import type { Stage } from './stage.js';

export interface Contender {
  readonly name: string;
  /** Does the work once. This is what is timed. */
  run(): Promise<unknown>;
  /** Throws unless `result`, which `run` gave, is right. */
  check(result: unknown): void;
  /** The most that its time should be, as a multiple of the first contender's. */
  readonly target?: number;
}

export interface Workload {
  /** Picks it on the command line. */
  readonly name: string;
  readonly title: string;
  /** Loads the data. The first contender is the one that the others are compared with. */
  prepare(stage: Stage): Promise<readonly Contender[]>;
}

/** For what is measured otherwise than by timing contenders. */
export interface Survey extends Pick<Workload, 'name' | 'title'> {
  /** Gives its table. */
  survey(stage: Stage): Promise<string>;
}
