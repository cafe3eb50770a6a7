export type Format = 'csv' | 'tsv' | 'json' | 'jsonl' | 'parquet' | 'xlsx';

/** Nothing else is ever opened, so a config or key file under `base_path` cannot be queried. */
const EXTENSIONS = new Map<string, Format>([
  ['csv', 'csv'],
  ['psv', 'csv'],
  ['txt', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['parquet', 'parquet'],
  ['xlsx', 'xlsx'],
]);

export const EXTENSIONS_HINT = `nirv reads ${[...EXTENSIONS.keys()].map((each) => `.${each}`).join(', ')}, also with .gz after them.`;

/** Undefined unless the name has the extension of a data file. */
export function splitFileName(name: string): { readonly stem: string; readonly format: Format } | undefined {
  const [, stem, extension = ''] = /^(.+?)\.([a-z]+)(?:\.gz)?$/is.exec(name) ?? [];
  const format = EXTENSIONS.get(extension.toLowerCase());
  return stem === undefined || format === undefined ? undefined : { stem, format };
}
