/** The later versions of Node that nirv is tested on. They come from conda-forge. */
import { delimiter, dirname } from 'node:path';
import { condaPrograms } from './conda.js';

export const LATER_NODES = ['22.22.3', '24.16.0'];

/** Variables under which `node` and `npm` are of this version, and addons compile against its headers. */
export async function variablesForNode(version: string) {
  const programs = await condaPrograms(`nodejs=${version}`);
  return { PATH: programs + delimiter + process.env.PATH, npm_config_nodedir: dirname(programs) };
}
