import type { Storage } from './storage/storage.js';
import { splitFileName } from './formats.js';

/** The files directly in the base directory, by stem where that is unique, and its partitioned folders. */
export async function listTables(storage: Storage): Promise<string[]> {
  const root = await storage.stat('');
  const names = root ? await storage.list(root) : [];
  const uses = new Map<string, number>();
  for (const name of names.flatMap((each) => [each.replace(/\/$/, ''), splitFileName(each)?.stem ?? ''])) {
    uses.set(name, (uses.get(name) ?? 0) + 1);
  }
  const tables: string[] = [];
  for (const name of names) {
    const stem = splitFileName(name)?.stem;
    if (stem === undefined && !name.endsWith('/')) continue;
    // What cannot be read is no table. Naming it in a query gives the reason.
    const entry = await storage.stat(name).catch(() => undefined);
    if (stem !== undefined && entry?.kind === 'file') tables.push(uses.get(stem) === 1 ? stem : name);
    if (entry?.kind === 'folder') {
      const children = await storage.list(entry).catch(() => []);
      const isPartitioned = children.some((child) => /^[^=]+=.*\/$/.test(child));
      if (isPartitioned) tables.push(uses.get(entry.name) === 1 ? entry.name : name);
    }
  }
  return tables;
}
