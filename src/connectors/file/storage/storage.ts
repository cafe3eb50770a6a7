import type { Readable } from 'node:stream';

/**
 * Where a File connector's bytes live. Everything else in the connector reaches files through it, and it
 * guarantees that no name or link leads outside `base_path`.
 */
export interface Storage {
  /** `base_path`, in the form of an entry's `path`. */
  readonly root: string;
  /** Undefined when nothing has this name. Throws if the name, or a link on its way, leads outside `base_path`. */
  stat(name: string): Promise<Entry | undefined>;
  /** The names in a folder, sorted, without hidden ones. The names of folders end with a slash. */
  list(folder: Entry): Promise<string[]>;
  /**
   * All the names in the folder at `path`: none if it cannot be listed, and undefined if nothing is there.
   * Only this call may look above `base_path`, to recognise a table with a log. Its names must not reach users.
   */
  probe(path: string): Promise<string[] | undefined>;
  /** The bytes from `start` up to but not including `end`, by default all of them. */
  read(file: Entry, start?: number, end?: number): Readable;
  /** A path on this machine that has the file's content, for readers that need one, as DuckDB does. */
  localPath(file: Entry): Promise<string>;
  /** Whether the content at `localPath` is still that of the entry's `version`. */
  isUnchanged(file: Entry): boolean;
  /** Starts a file in a folder. `name` is one segment of a path. */
  write(folder: Entry, name: string): Promise<Draft>;
  /** Removes a file from a folder. Of a link, it removes the link and not its target. */
  remove(folder: Entry, name: string): Promise<void>;
}

/** A file or folder that is known to lie within `base_path`. */
export interface Entry {
  readonly storage: Storage;
  readonly kind: 'file' | 'folder' | 'other';
  /** From `base_path`, with forward slashes: the only name that users see. */
  readonly name: string;
  /** Absolute within the storage, with links resolved, so two names of one file have the same path. */
  readonly path: string;
  readonly size: number;
  /** Changes whenever the content does. */
  readonly version: string;
}

/** A file that is being written. Readers see all of it or none of it. */
export interface Draft {
  /** Where on this machine to write the content. No file is there yet. */
  readonly localPath: string;
  /** Gives the content its name. False if the name is taken and `replaces` is not set. */
  publish(replaces: boolean): Promise<boolean>;
  /** Removes what is left at `localPath`, whether or not it was published. Never throws. */
  discard(): Promise<void>;
}
