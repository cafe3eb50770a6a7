import { loadCsv } from './csv/load-csv.js';
import type { DataFile } from './data-file.js';
import { loadJson } from './json/load-json.js';
import type { ReadOptions } from './options.js';
import { loadParquet, type ParquetFile } from './parquet/load-parquet.js';
import type { TextFile } from './text/text-file.js';
import type { LoadContext } from './load-context.js';

/** `serial` is unique to each load. A table built from an earlier load may name scratch files that are gone. */
export type LoadedFile = (TextFile | ParquetFile) & { readonly serial: number };

let loads = 0;

export async function loadFile(
  file: DataFile,
  options: ReadOptions,
  loader: LoadContext,
): Promise<LoadedFile> {
  return { ...(await loadFormat(file, options, loader)), serial: ++loads };
}

async function loadFormat(
  file: DataFile,
  options: ReadOptions,
  loader: LoadContext,
): Promise<TextFile | ParquetFile> {
  switch (file.format) {
    case 'csv':
    case 'tsv':
      return loadCsv(file, options, loader);
    case 'json':
    case 'jsonl':
      return loadJson(file, options, loader);
    case 'parquet':
      return loadParquet(file, loader);
    case 'xlsx':
      return (await import('./xlsx/load-xlsx.js')).loadXlsx(file, options, loader);
  }
}
