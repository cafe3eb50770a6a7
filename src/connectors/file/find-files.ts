/** Finds the files that a table's name stands for. */
import { posix, relative, sep } from 'node:path';
import picomatch from 'picomatch';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Entry, Storage } from './storage/storage.js';
import type { DataFile } from './data-file.js';
import { EXTENSIONS_HINT, splitFileName } from './formats.js';

export interface FoundFiles {
  readonly files: readonly DataFile[];
  /** Whether the name is that of one file, and not a folder or a pattern. */
  readonly isNamedFile: boolean;
  /** Files that matched, but are in no format that nirv reads. */
  readonly passedOver: readonly Entry[];
  /** Folders that the walk did not enter, and that may hold rows. */
  readonly skippedFolders: readonly string[];
}

const WILDCARD = /[*?[{]/;
/** Where Hadoop and Spark keep the output of unfinished tasks. */
const TEMPORARY = '_temporary/';

/**
 * A file of exactly this name wins over a stem, a stem over a folder, and a folder over a pattern.
 * A folder or a pattern may turn out to have no files.
 */
export async function findFiles(storage: Storage, name: string): Promise<FoundFiles | undefined> {
  const entry = await storage.stat(name);
  const named = entry?.kind === 'file' && splitFileName(entry.name) ? entry : await findByStem(storage, name);
  if (named) return { ...classify([named]), isNamedFile: true };
  if (entry?.kind === 'file') {
    throw new NirvError(SqlState.wrongObjectType, `file "${name}" is not in a format that nirv reads`, {
      hint: EXTENSIONS_HINT,
    });
  }
  if (!entry && !WILDCARD.test(name)) return undefined;
  const start = entry ?? (await storage.stat(''));
  if (start?.kind !== 'folder') return undefined;
  const pattern = entry ? ['**'] : posix.normalize(name).split('/');
  const matches = new Map<string, Entry>();
  for await (const match of walk(start, pattern, [])) matches.set(match.name, match);
  return {
    ...classify([...matches.values()].sort((a, b) => (a.name < b.name ? -1 : 1))),
    isNamedFile: false,
  };
}

/** Every name that reaches the file without a pattern: its own, its stem and its folders, also by way of a link. */
export function namesOf({ name, path }: Pick<DataFile, 'name' | 'path'>, root: string): string[] {
  return [...new Set([name, relative(root, path).split(sep).join('/')])].flatMap((each) => {
    const folders = each
      .split('/')
      .slice(0, -1)
      .map((_, depth, parts) => parts.slice(0, depth + 1).join('/'));
    return [each, splitFileName(each)?.stem ?? each, ...folders];
  });
}

async function findByStem(storage: Storage, name: string): Promise<Entry | undefined> {
  if (name === '' || name.endsWith('/')) return undefined;
  const folder = await storage.stat(posix.dirname(name));
  if (folder?.kind !== 'folder') return undefined;
  const stem = posix.basename(name);
  const siblings = await storage.list(folder);
  const withStem = (fold: (text: string) => string): string[] =>
    siblings.filter((each) => {
      const parts = splitFileName(each);
      return parts !== undefined && [parts.stem, each].map(fold).includes(fold(stem));
    });
  const exact = withStem(String);
  const [first, ...others] = exact.length > 0 ? exact : withStem((text) => text.normalize().toLowerCase());
  if (first === undefined) return undefined;
  if (others.length > 0) {
    const choices = [first, ...others].join(', ');
    throw new NirvError(SqlState.ambiguousAlias, `"${name}" could be any of the files ${choices}`, {
      hint: `Give the whole name, as in source('file.${posix.join(folder.name, first)}').`,
    });
  }
  const entry = await storage.stat(posix.join(folder.name, first));
  return entry?.kind === 'file' ? entry : undefined;
}

/**
 * Gives the files that match, and the folders that it skips.
 * Asks the storage at every step, because a glob library would follow links out of `base_path`.
 */
async function* walk(
  folder: Entry,
  [segment = '*', ...rest]: readonly string[],
  ancestors: readonly string[],
): AsyncGenerator<Entry> {
  if (segment === '**') {
    if (ancestors.includes(folder.path)) return;
    yield* walk(folder, rest, []);
    const names = await folder.storage.list(folder);
    for (const name of names.filter((each) => each.endsWith('/'))) {
      // A job that has succeeded needs nothing that it left in _temporary.
      if (name === TEMPORARY && names.includes('_SUCCESS')) continue;
      // Writers keep unfinished work and logs in folders that start with an underscore.
      const isSkipped = /^_[^=]*$/.test(name);
      const finding = findListed(folder, name);
      const child = await (isSkipped ? finding.catch(() => undefined) : finding);
      if (child && isSkipped) yield child;
      else if (child) yield* walk(child, [segment, ...rest], [...ancestors, folder.path]);
    }
    return;
  }
  const wantsFolder = rest.length > 0;
  const literal = await folder.storage.stat(posix.join(folder.name, segment));
  const matches = literal || !WILDCARD.test(segment) ? undefined : matcher(segment);
  const names = matches
    ? (await folder.storage.list(folder)).filter(
        (name) => name.endsWith('/') === wantsFolder && matches(name),
      )
    : [];
  const children = await Promise.all(names.map((name) => findListed(folder, name)));
  for (const child of literal ? [literal] : children) {
    if (wantsFolder && child?.kind === 'folder') {
      if (!literal && `/${child.name}/`.endsWith(`/${TEMPORARY}`)) yield child;
      else yield* walk(child, rest, []);
    }
    if (!wantsFolder && child?.kind === 'file') yield child;
  }
}

/** Looks up a name from a folder's listing. A data file that is not found is an error, as its rows would be missing. */
async function findListed(folder: Entry, listed: string): Promise<Entry | undefined> {
  const name = posix.join(folder.name, listed);
  const entry = await folder.storage.stat(name);
  if (entry || !splitFileName(listed)) return entry;
  throw new NirvError(SqlState.ioError, `could not read "${name}": no such file`, {
    hint: 'It is a link that leads nowhere, has a name that is not UTF-8, or has just been removed.',
  });
}

/** An extension matches in any letter case. Parentheses and bars are plain characters, as in a shell. */
function matcher(segment: string): (name: string) => boolean {
  const fold = (name: string): string => name.replace(/(\.[a-z]+){1,2}$/i, (end) => end.toLowerCase());
  if ((segment.match(/\*+/g) ?? []).length > 4) {
    throw new NirvError(SqlState.programLimitExceeded, `pattern "${segment}" has more than four asterisks`);
  }
  const patterns = [segment, fold(segment)].map((each) => each.replace(/[()|+"]/g, '\\$&'));
  const matches = picomatch(patterns, { nonegate: true, noextglob: true, posix: true });
  return (name) => [name.replace(/\/$/, ''), fold(name)].some((each) => matches(each));
}

function classify(entries: readonly Entry[]): Omit<FoundFiles, 'isNamedFile'> {
  const files: DataFile[] = [];
  const passedOver: Entry[] = [];
  const skippedFolders: string[] = [];
  for (const entry of entries) {
    const format = splitFileName(entry.name)?.format;
    if (entry.kind === 'folder') skippedFolders.push(entry.name);
    else if (format) files.push({ ...entry, format });
    else if (!posix.basename(entry.name).startsWith('_')) passedOver.push(entry);
  }
  return { files, passedOver, skippedFolders };
}
