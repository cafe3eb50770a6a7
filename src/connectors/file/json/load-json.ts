/** DuckDB's JSON reader takes decimals through a double, so JSON is parsed here, once, into a grid. */
import iconv from 'iconv-lite';
import { NirvError, present } from '../../../sql/errors.js';
import { jsonString, parseJson, type JsonEntry, type JsonNode } from '../../../sql/values/json.js';
import { checkColumnCount, columnNames } from '../column-names.js';
import { malformedLine, type DataFile } from '../data-file.js';
import { profileColumns, type ValueKind } from '../inference/profile.js';
import type { ReadOptions } from '../options.js';
import { readHead } from '../read-bytes.js';
import { statedEncoding, surveyEncoding } from '../text/encoding.js';
import { cellName, writeGrid, type Row } from '../text/grid.js';
import { readText } from '../text/read-text.js';
import type { TextColumn, TextFile } from '../text/text-file.js';
import type { LoadContext } from '../load-context.js';
import { JsonSplitter, type JsonRecord } from './json-splitter.js';

interface Key {
  readonly index: number;
  readonly kinds: Set<ValueKind>;
  /** Beside other kinds of value, strings keep their quotes, so that `3` and `"3"` stay apart. */
  keepsQuotes: boolean;
}

/** The column of rows that are not objects. */
export const VALUE_COLUMN = 'value';

export async function loadJson(file: DataFile, options: ReadOptions, loader: LoadContext): Promise<TextFile> {
  const { signal } = loader;
  const head = await readHead(file, 1024, signal);
  const stated = statedEncoding(file, head, options.encoding);
  const { encoding, notice } =
    stated === undefined ? await surveyEncoding(file, signal) : { encoding: stated };
  const path = options.json_path?.split('.') ?? [];
  const arraysAreRows =
    file.format === 'jsonl' && path.length === 0 && !/^\s*\[\s*\{/.test(iconv.decode(head, encoding));
  const keys = new Map<string, Key>();
  const nulls = new Set(options.null_values);

  async function* batches(): AsyncGenerator<Row[]> {
    const splitter = new JsonSplitter(file, path, arraysAreRows, (record) => parse(file, record, () => []));
    const toRow = (record: JsonRecord): Row =>
      parse(file, record, (node) => flatten(file, node, keys, nulls));
    for await (const piece of readText(file, encoding, signal))
      yield Array.from(splitter.push(piece, false), toRow);
    yield Array.from(splitter.push('', true), toRow);
  }

  let { grid, rows } = await writeGrid(batches(), keys.size, loader);
  const mixed = [...keys.values()].filter(({ kinds }) => kinds.has('string') && kinds.size > 1);
  if (mixed.length > 0) {
    for (const key of mixed) key.keepsQuotes = true;
    ({ grid, rows } = await writeGrid(batches(), keys.size, loader));
  }
  const names = columnNames([...keys.keys()]);
  const cells = [...keys.values()].map((key) => ({ ...column(key), ...present(names[key.index]) }));
  const columns = await profileColumns(grid, rows, cells, options, loader);
  return { kind: 'text', file, grid, rows, columns, notices: notice ? [notice] : [] };
}

function parse(file: DataFile, { line, text }: JsonRecord, use: (node: JsonNode) => Row): Row {
  try {
    return use(parseJson(text));
  } catch (error) {
    if (!(error instanceof NirvError) || error.detail === undefined) throw error;
    throw malformedLine(
      file,
      line,
      `invalid JSON in the value that starts here. ${error.detail.replace(/\s+/g, ' ')}`,
    );
  }
}

function flatten(file: DataFile, record: JsonNode, keys: Map<string, Key>, nulls: ReadonlySet<string>): Row {
  const entries: readonly JsonEntry[] = record.kind === 'object' ? record.entries : [[VALUE_COLUMN, record]];
  const row: (string | null)[] = [];
  for (const [name, node] of entries) {
    let key = keys.get(name);
    if (!key) {
      // The key is copied, because V8 would keep the whole buffer alive for a slice of it.
      keys.set(structuredClone(name), (key = { index: keys.size, kinds: new Set(), keepsQuotes: false }));
      checkColumnCount(file, keys.size, 'Each key of a row becomes a column.');
    }
    const text = node.kind === 'string' ? jsonString(node) : node.text;
    if (node.kind === 'null' || (nulls.size > 0 && nulls.has(text))) {
      row[key.index] = null;
    } else {
      key.kinds.add(node.kind === 'array' || node.kind === 'object' ? 'nested' : node.kind);
      row[key.index] = key.keepsQuotes ? node.text : text;
    }
  }
  return row;
}

function column({ index, kinds, keepsQuotes }: Key): Omit<TextColumn, 'name' | 'header' | 'profile'> {
  const cell = cellName(index);
  return {
    index,
    kinds: [...kinds],
    text: keepsQuotes
      ? `CASE WHEN starts_with(${cell}, '"') THEN json_extract_string(${cell}, '$') ELSE ${cell} END`
      : cell,
    json: keepsQuotes || !kinds.has('string') ? cell : `CAST(to_json(${cell}) AS VARCHAR)`,
  };
}
