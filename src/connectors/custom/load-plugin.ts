import { existsSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { resolve as resolveImport } from 'import-meta-resolve';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { kindOf } from '../exact-value.js';
import type { Plugin, Settings } from './plugin.js';

/** Imports a file or a package, as a module in the config's folder would. */
export async function loadPlugin(module: string, { name, baseDirectory }: Settings): Promise<Plugin> {
  const failure = (what: string, hint?: string, cause?: unknown): NirvError =>
    new NirvError(SqlState.configFileError, `source "${name}": the plug-in "${module}" ${what}`, {
      hint,
      cause,
    });

  const isPath = module.startsWith('.') || isAbsolute(module);
  let url: string;
  try {
    url = isPath
      ? pathToFileURL(resolve(baseDirectory, module)).href
      : resolveImport(module, pathToFileURL(join(baseDirectory, '/')).href);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND')
      throw failure(`could not be found: ${asNirvError(error).message}`, undefined, error);
    throw failure('is not installed', `Install it in ${baseDirectory}. For a file, write "./${module}".`);
  }
  if (!url.startsWith('file:')) throw failure('is neither a file nor an installed package');
  if (!existsSync(fileURLToPath(url))) throw failure('does not exist', `There is no ${fileURLToPath(url)}.`);

  const exported = await import(url).then(defaultOf, (error: unknown) => {
    throw failure(`failed to load: ${String(error)}`, undefined, error);
  });
  // TypeScript compiled to CommonJS puts the default export one level down.
  const plugin = defaultOf(exported) ?? exported;
  if (typeof plugin === 'function') return plugin as Plugin;
  throw failure(
    plugin === undefined ? 'has no default export' : `has ${kindOf(plugin)} as its default export`,
    'Export a function that returns { listTables, describe, scan }.',
  );
}

function defaultOf(module: unknown): unknown {
  return (module as { default?: unknown } | null | undefined)?.default;
}
