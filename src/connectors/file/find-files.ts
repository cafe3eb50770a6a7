/** From the name of a table to its files. */
import { posix, relative, sep } from 'node:path';
import picomatch from 'picomatch';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { BaseDirectory, Entry } from './base-directory.js';
import { fileVersion, type DataFile } from './data-file.js';
import { EXTENSIONS_HINT, splitFileName } from './formats.js';

export interface FoundFiles {
  readonly files: readonly DataFile[];
  /** Whether the name is that of one file, and not a folder or a pattern. */
  readonly isNamedFile: boolean;
  /** Files that matched, but are in no format that nirv reads. */
  readonly passedOver: readonly Pick<DataFile, 'name' | 'size'>[];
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
export async function findFiles(base: BaseDirectory, name: string): Promise<FoundFiles | undefined> {
  const entry = await base.find(name);
  const named = entry?.stats.isFile() && splitFileName(entry.name) ? entry : await findByStem(base, name);
  if (named) return { ...classify([named]), isNamedFile: true };
  if (entry?.stats.isFile()) {
    throw new NirvError(SqlState.wrongObjectType, `file "${name}" is not in a format that nirv reads`, {
      hint: EXTENSIONS_HINT,
    });
  }
  if (!entry && !WILDCARD.test(name)) return undefined;
  const start = entry ?? (await base.find(''));
  if (!start?.stats.isDirectory()) return undefined;
  const pattern = entry ? ['**'] : posix.normalize(name).split('/');
  const matches = new Map<string, Entry>();
  for await (const match of walk(base, start, pattern, [])) matches.set(match.name, match);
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

async function findByStem(base: BaseDirectory, name: string): Promise<Entry | undefined> {
  if (name === '' || name.endsWith('/')) return undefined;
  const folder = await base.find(posix.dirname(name));
  if (!folder?.stats.isDirectory()) return undefined;
  const stem = posix.basename(name);
  const siblings = await base.list(folder);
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
  const entry = await base.find(posix.join(folder.name, first));
  return entry?.stats.isFile() ? entry : undefined;
}

/**
 * Gives the files that match, and the folders that it skips.
 * Goes through `base` at every step, where a library's walker would follow links out of it.
 */
async function* walk(
  base: BaseDirectory,
  folder: Entry,
  [segment = '*', ...rest]: readonly string[],
  ancestors: readonly string[],
): AsyncGenerator<Entry> {
  if (segment === '**') {
    if (ancestors.includes(folder.path)) return;
    yield* walk(base, folder, rest, []);
    const names = await base.list(folder);
    for (const name of names.filter((each) => each.endsWith('/'))) {
      // A job that has succeeded needs nothing that it left in _temporary.
      if (name === TEMPORARY && names.includes('_SUCCESS')) continue;
      // Writers keep unfinished work and logs in folders that start with an underscore.
      const isSkipped = /^_[^=]*$/.test(name);
      const finding = findListed(base, folder, name);
      const child = await (isSkipped ? finding.catch(() => undefined) : finding);
      if (child && isSkipped) yield child;
      else if (child) yield* walk(base, child, [segment, ...rest], [...ancestors, folder.path]);
    }
    return;
  }
  const wantsFolder = rest.length > 0;
  const literal = await base.find(posix.join(folder.name, segment));
  const matches = literal || !WILDCARD.test(segment) ? undefined : matcher(segment);
  const names = matches
    ? (await base.list(folder)).filter((name) => name.endsWith('/') === wantsFolder && matches(name))
    : [];
  const children = await Promise.all(names.map((name) => findListed(base, folder, name)));
  for (const child of literal ? [literal] : children) {
    if (wantsFolder && child?.stats.isDirectory()) {
      if (!literal && `/${child.name}/`.endsWith(`/${TEMPORARY}`)) yield child;
      else yield* walk(base, child, rest, []);
    }
    if (!wantsFolder && child?.stats.isFile()) yield child;
  }
}

/** A data file that is listed but cannot be opened must not go missing from the table. */
async function findListed(base: BaseDirectory, folder: Entry, listed: string): Promise<Entry | undefined> {
  const name = posix.join(folder.name, listed);
  const entry = await base.find(name);
  if (entry || !splitFileName(listed)) return entry;
  throw new NirvError(SqlState.ioError, `could not read "${name}": no such file`, {
    hint: 'It is a link that leads nowhere, has a name that is not UTF-8, or has just been removed.',
  });
}

/** An extension matches in any letter case. Brackets and bars are plain characters, as in a shell. */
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
  const passedOver: Pick<DataFile, 'name' | 'size'>[] = [];
  const skippedFolders: string[] = [];
  for (const { name, path, stats } of entries) {
    const [format, size] = [splitFileName(name)?.format, Number(stats.size)];
    if (stats.isDirectory()) skippedFolders.push(name);
    else if (format) files.push({ name, path, format, size, version: fileVersion(stats) });
    else if (!posix.basename(name).startsWith('_')) passedOver.push({ name, size });
  }
  return { files, passedOver, skippedFolders };
}
