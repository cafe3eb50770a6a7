import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PACKAGE_DIRECTORY } from './package.js';

export interface OwnProgram {
  readonly file: URL;
  /** Set when nirv runs from its TypeScript source, and so needs the tsx loader. */
  readonly needsLoader: boolean;
}

/** Finds a module that runs in a thread or a process of its own. `path` starts from src. The caller may be in a bundle. */
export function ownProgram(path: string): OwnProgram {
  const needsLoader = new URL(import.meta.url).pathname.endsWith('.ts');
  return {
    file: pathToFileURL(join(PACKAGE_DIRECTORY, needsLoader ? `src/${path}.ts` : `dist/${path}.js`)),
    needsLoader,
  };
}

/** The code that a worker thread evaluates to run it. */
export function workerScript(path: string): string {
  const { file, needsLoader } = ownProgram(path);
  const url = JSON.stringify(file);
  if (!needsLoader) return `import(${url})`;
  const loader = JSON.stringify(import.meta.resolve('tsx/esm/api'));
  return `import(${loader}).then(({ tsImport }) => tsImport(${url}, ${url}))`;
}
