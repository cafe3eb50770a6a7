import type { ColumnName } from '../column-names.js';
import type { DataFile, FileNotice } from '../data-file.js';
import type { Profile } from '../inference/profile.js';
import type { Grid } from './grid.js';

/** What a format that marks its values says they are. CSV marks none. */
export type ValueKind = 'string' | 'number' | 'boolean' | 'duration' | 'nested';

export interface TextColumn extends ColumnName {
  /** Its place in the grid. */
  readonly index: number;
  /** SQL over the grid's cells that gives each value as text. */
  readonly text: string;
  /** SQL that gives each value as JSON, where the file is JSON. */
  readonly json?: string;
  readonly kinds: readonly ValueKind[];
  readonly profile: Profile;
}

/** A file whose types are inferred, once all of it has been read and found sound. */
export interface TextFile {
  readonly kind: 'text';
  readonly file: DataFile;
  readonly grid: Grid;
  readonly columns: readonly TextColumn[];
  readonly rows: number;
  readonly delimiter?: string;
  readonly notices: readonly FileNotice[];
}
