import { lstat, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Each engine's temporary files are in a folder whose name has its process's id. */
export const FOLDER_PREFIX = `nirv-${process.pid}-`;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

/** Removes the folders of processes that ended without doing so. Never throws. */
export async function clearLeftovers(directory = tmpdir()): Promise<void> {
  const started = Date.now() - process.uptime() * 1000;
  for (const name of await readdir(directory).catch(() => [])) {
    const pid = Number(/^nirv-(\d{1,9})-\w{6}$/.exec(name)?.[1] ?? 0);
    const stats = pid > 0 ? await lstat(join(directory, name)).catch(() => undefined) : undefined;
    if (!stats?.isDirectory() || stats.uid !== (process.getuid?.() ?? stats.uid)) continue;
    // In a container, each start has the same process id. A folder with this id is a leftover if it is older than this
    // process.
    const isLeft = pid === process.pid ? stats.mtimeMs < started : !isRunning(pid);
    if (isLeft) await rm(join(directory, name), { recursive: true, force: true }).catch(() => undefined);
  }
}
