/** Programs from conda-forge, for those that Debian lacks or has too old. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached } from './cached.js';

const micromamba = (...flags: string[]) => promisify(execFile)('micromamba', flags);

export function hasMicromamba(): Promise<boolean> {
  return micromamba('--version').then(
    () => true,
    () => false,
  );
}

/** Installs a package, such as `postgresql=17.10`, inside `directory`, and gives the directory of its programs. */
export async function installFromConda(spec: string, directory: string): Promise<string> {
  if (!(await hasMicromamba())) throw new Error(`${spec} comes from conda-forge: put micromamba on PATH`);
  const prefix = join(directory, 'conda');
  await micromamba('create', '-qy', '--prefix', prefix, '--override-channels', '-c', 'conda-forge', spec);
  return join(prefix, 'bin');
}

/** The same, kept in .cache. */
export async function condaPrograms(spec: string): Promise<string> {
  const directory = await cached(spec.split('=')[0], spec, (draft) => installFromConda(spec, draft));
  return join(directory, 'conda', 'bin');
}
