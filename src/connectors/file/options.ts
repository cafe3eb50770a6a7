/** How files are read: the same options serve the connector's config, its `tables` and `source()`. */
import iconv from 'iconv-lite';
import { z } from 'zod';
import { NirvError, SqlState } from '../../sql/errors.js';
import { parseTypeName } from '../../sql/types/sql-type.js';
import { parseDateFormat } from './inference/date-format.js';

const flag = z.union([z.boolean(), z.stringbool()], 'expected true or false');

/** Splits at the commas outside brackets and double quotes. */
function commaList(text: string): string[] {
  return (text.match(/(?:"[^"]*"|\([^)]*\)|[^,])+/g) ?? []).map((item) => item.trim());
}

/** `zip text, "net amount" numeric(12,2)` as the table that a config file would hold. */
function columnTypes(text: string): Record<string, string> {
  const entries = commaList(text).map((item): [string, string] => {
    const [, quoted, bare, type = ''] = /^(?:"((?:[^"]|"")*)"|([^\s:=]+))[\s:=]*(.*)$/s.exec(item) ?? [];
    return [quoted?.replaceAll('""', '"') ?? bare ?? item, type];
  });
  return Object.fromEntries(entries);
}

const typeName = z.string().refine((name) => parseTypeName(name) !== undefined, {
  error: ({ input }) => `"${String(input)}" is not a type such as text, bigint, numeric(12,2) or date`,
});

const sharedOptions = z.strictObject({
  encoding: z
    .string()
    .refine(
      (name) => iconv.encodingExists(name) && !/^(base64|hex)$/i.test(name),
      'expected an encoding such as utf-8, utf-16le or windows-1252',
    ),
  delimiter: z
    .string()
    .overwrite((text) => (/^(\\t|tab)$/i.test(text) ? '\t' : text))
    .regex(/^[^\0\r\n"]$/, 'expected one character, or "tab"'),
  quote: z.enum(['"', "'", '']),
  has_header: flag,
  trim_spaces: flag,
  keep_blank_rows: flag,
  date_format: z
    .string()
    .refine(
      (text) => parseDateFormat(text) !== undefined,
      'expected DMY, MDY or a pattern such as DD/MM/YYYY',
    ),
  decimal_separator: z.enum(['.', ',']),
  null_values: z.preprocess(
    (value) => (typeof value === 'string' ? commaList(value) : value),
    z.array(z.string().regex(/^[^\0\r\n]*$/, 'expected text on one line')),
  ),
});

const readOptions = sharedOptions
  .extend({
    ignore_table_log: flag,
    skip: z.coerce.number('expected a number of lines').int().min(0),
    json_path: z.string().min(1),
    sheet: z.string().min(1),
    types: z.preprocess(
      (value) => (typeof value === 'string' ? columnTypes(value) : value),
      z.record(z.string(), typeName),
    ),
  })
  .partial();

export const fileParameters = sharedOptions.partial().extend({
  base_path: z
    .string()
    .min(1)
    .default('.')
    .describe('The folder that holds the files, from that of the config.'),
  tables: z.record(z.string(), readOptions).default({}),
});

export type ReadOptions = z.infer<typeof readOptions>;
export type FileParameters = z.infer<typeof fileParameters>;

export const OPTION_NAMES: readonly string[] = Object.keys(readOptions.shape);

export function parseSourceOptions(options: Readonly<Record<string, string>>): ReadOptions {
  const { data, error } = readOptions.safeParse(options);
  if (data) return data;
  const problems = error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`);
  throw new NirvError(SqlState.invalidParameterValue, `invalid option of source(): ${problems.join('; ')}`);
}
