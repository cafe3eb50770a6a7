import type { ColumnName } from '../column-names.js';
import type { DataFile, FileNotice } from '../data-file.js';
import type { Cells, Profile } from '../inference/profile.js';
import type { Grid } from './grid.js';

export interface TextColumn extends ColumnName, Cells {
  /** Its place in the grid. */
  readonly index: number;
  /** SQL that gives each value as JSON, where the file is JSON. */
  readonly json?: string;
  readonly profile: Profile;
}

/** A CSV, JSON or workbook file that has been read and checked in full. Its types are inferred from `columns`. */
export interface TextFile {
  readonly kind: 'text';
  readonly file: DataFile;
  readonly grid: Grid;
  readonly columns: readonly TextColumn[];
  readonly rows: number;
  readonly delimiter?: string;
  readonly notices: readonly FileNotice[];
}
