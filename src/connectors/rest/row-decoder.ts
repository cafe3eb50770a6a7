/** JSON rows into values, keeping only the rows that their request was for. */
import { asNirvError, didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import { sameType, typeName } from '../../sql/types/sql-type.js';
import type { JsonNode } from '../../sql/values/json.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import type { CallContext } from '../contract.js';
import type { HttpClient } from '../http/http-client.js';
import type { Lookup } from './build-request.js';
import { fieldsOf, nodeAt } from './json-path.js';
import { argumentFor } from './lookups.js';
import { readCell } from './read-cell.js';
import type { RestColumn, RestTable } from './rest-table.js';
import { filterOn, pathParameters, requiredColumns } from './table-definition.js';

/** Whether the server is taken at its word that a row without this field matches what was asked. */
export function isTrusted({ definition }: RestTable, column: string): boolean {
  return requiredColumns(definition).includes(column) || filterOn(definition, column)?.exact === true;
}

type Row = ReadonlyMap<string, JsonNode>;

export class RowDecoder {
  private readonly tests: readonly { column: RestColumn; texts: ReadonlySet<string>; trusted: boolean }[];
  /** The columns in use that no row has had yet. */
  private readonly unseen: Set<RestColumn>;
  private readonly otherFields = new Set<string>();
  private rows = 0;

  constructor(
    private readonly table: RestTable,
    private readonly columns: readonly RestColumn[],
    wanted: Lookup,
    private readonly client: HttpClient,
    private readonly notice: CallContext['notice'],
  ) {
    this.tests = table.columns.flatMap((column) => {
      const texts = wanted.get(column.name)?.map(({ text }) => text);
      return texts ? [{ column, texts: new Set(texts), trusted: isTrusted(table, column.name) }] : [];
    });
    this.unseen = new Set([...columns, ...this.tests.map(({ column }) => column)]);
  }

  decode(nodes: readonly JsonNode[], lookup: Lookup): Value[][] {
    const rows = nodes.map((node) => ({ node, fields: fieldsOf(node) }));
    this.learn(rows.map(({ fields }) => fields));
    return rows.flatMap(({ node, fields }) => {
      const find = (column: RestColumn): JsonNode | undefined => {
        const found = column.path === undefined ? fields.get(column.name) : nodeAt(node, column.path);
        if (found) this.unseen.delete(column);
        return found;
      };
      const known = new Map<string, Value>();
      for (const { column, texts, trusted } of this.tests) {
        const sent = lookup.get(column.name)?.map(({ text }) => text);
        const found = find(column);
        const value = found ? this.cell(found, column) : trusted ? this.supplied(column, sent) : null;
        if (value === null) return [];
        const { text } = argumentFor(value, column.type);
        if (!(sent ? sent.includes(text) : texts.has(text))) return this.refuseNameClash(column, text, sent);
        known.set(column.name, value);
      }
      return [this.columns.map((column) => known.get(column.name) ?? this.cell(find(column), column))];
    });
  }

  /** A declared column that no row has is all NULL, which may be right, or a slip in the config. */
  reportUnseen(): void {
    if (this.rows === 0) return;
    for (const { name, path } of this.unseen) {
      const hint = didYouMean(path ?? name, this.otherFields);
      const filtered = this.tests.some(({ column }) => column.name === name);
      if (isTrusted(this.table, name) || (!hint && !filtered)) continue;
      this.notice(
        `no row of ${this.table.label} has the field "${path ?? name}"`,
        hint ?? 'If it is only a request parameter, declare its filter as required.',
      );
    }
  }

  private learn(rows: readonly Row[]): void {
    const { seen, label, columns } = this.table;
    this.rows += rows.length;
    const names = new Set(columns.map(({ name }) => name));
    for (const row of seen ? rows : rows.slice(0, 1)) {
      seen?.add(row);
      for (const name of row.keys()) {
        if (names.has(name) || this.otherFields.has(name)) continue;
        this.otherFields.add(name);
        if (seen)
          this.notice(
            `${label} has a field "${name}" that its first page lacked`,
            'It is a column from the next query on.',
          );
      }
    }
    const used = [...this.columns, ...this.tests.map(({ column }) => column)];
    for (const now of seen?.columns() ?? []) {
      const before = used.find(({ name }) => name === now.name);
      if (!before || sameType(before.type, now.type)) continue;
      throw new NirvError(
        SqlState.schemaChanged,
        `field "${now.name}" of ${label} was inferred as ${typeName(before.type)}, but later values make it ${typeName(now.type)}`,
        { hint: "Run the query again, or declare the table's columns." },
      );
    }
  }

  private cell(node: JsonNode | undefined, { name, type }: RestColumn): Value {
    if (!node) return null;
    try {
      return readCell(node, type);
    } catch (error) {
      const { code, message } = asNirvError(error);
      throw new NirvError(
        code,
        `column "${name}" of ${this.table.label} cannot hold ${this.client.redact(node.text)} as ${typeName(type)}`,
        {
          detail: `${this.client.redact(message).replace(/^./, (first) => first.toUpperCase())}.`,
          hint: 'Declare a type that holds it. json holds any value.',
        },
      );
    }
  }

  private supplied({ name, type }: RestColumn, sent: readonly string[] = []): Value {
    const [only, other] = sent;
    if (only !== undefined && other === undefined) return parseValue(only, type);
    throw new NirvError(
      SqlState.sourceError,
      `a row of ${this.table.label} lacks "${name}", so it cannot be matched to a key`,
      {
        hint: 'Such a filter needs one request for each value: leave out max_values, and stay within max_lookups.',
      },
    );
  }

  /** In `/users/{id}/posts` a row's own `id` is another thing, and testing it would drop the right rows. */
  private refuseNameClash({ name }: RestColumn, text: string, [sent = '']: readonly string[] = []): [] {
    const { definition, label } = this.table;
    const [path = ''] = definition.path.split('?');
    const namesRow = path.replace(/\/$/, '').split('/').at(-1)?.includes(`{${name}}`);
    if (!pathParameters(path).includes(name) || namesRow || text.toLowerCase() === sent.toLowerCase())
      return [];
    throw new NirvError(SqlState.sourceError, `a row of ${label} has another "${name}" than its path`, {
      hint: `If the field means something else, give {${name}} another name in the path.`,
    });
  }
}
