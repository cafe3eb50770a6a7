/** Asks a model for all the rows of a table, with every column, so that each query sees the same table. */
import { asNirvError, present } from '../../sql/errors.js';
import { isInteger, isNumber, typeName, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { parseNumeric, trimScale } from '../../sql/values/decimal.js';
import { jsonString, type JsonNode } from '../../sql/values/json.js';
import type { Value } from '../../sql/values/value.js';
import { exactValue, exampleOf } from '../exact-value.js';
import { BadAnswer } from './bad-answer.js';
import { closedObject, jsonReader, type JsonSchema } from './json-schema.js';
import type { Task } from './model.js';
import type { PromptedTable } from './parameters.js';

/** Its value is a list of rows, each a list of values. */
export function tableTask({ prompt, columns, max_rows, max_tokens }: PromptedTable): Task {
  const row = closedObject(Object.fromEntries(columns.map(({ name, type }) => [name, schemaOf(type)])));
  const schema = closedObject({
    rows: { type: 'array', items: row, ...(max_rows && { maxItems: max_rows }) },
  });
  const readJson = jsonReader(schema);
  return {
    instructions:
      'Give the rows of the table that the user describes, with null for a value that you do not know. ' +
      `Answer only with JSON that fits this JSON Schema: ${JSON.stringify(schema)}`,
    text: prompt,
    schema,
    maxTokens: max_tokens,
    read: (answer) =>
      itemsOf(memberOf(readJson(answer), 'rows')).map((each, index) =>
        columns.map((column) => readCell(each, column, index + 1)),
      ),
  };
}

function schemaOf(type: SqlType): JsonSchema {
  if (type.kind === 'array') return { type: ['array', 'null'], items: schemaOf(type.element) };
  const number = isInteger(type) ? 'integer' : 'number';
  const example = exampleOf(type);
  return {
    type: [type.kind === 'bool' ? 'boolean' : isNumber(type) ? number : 'string', 'null'],
    description: `SQL ${typeName(type)}${example === undefined ? '' : `, written like ${example}`}`,
  };
}

function readCell(row: JsonNode, { name, type }: Field, number: number): Value {
  try {
    return exactValue(textOf(memberOf(row, name), type), type);
  } catch (error) {
    throw new BadAnswer(`row ${number}, column "${name}": ${asNirvError(error).message}`, {
      answer: row.text,
    });
  }
}

function textOf(node: JsonNode, type: SqlType): unknown {
  if (node.kind === 'null') return null;
  if (type.kind === 'array') return itemsOf(node).map((item) => textOf(item, type.element));
  if (node.kind === 'string') return jsonString(node);
  // To JSON Schema, 3.0 and 1e3 are integers.
  return isInteger(type) ? trimScale(present(parseNumeric(node.text))) : node.text;
}

function memberOf(node: JsonNode, name: string): JsonNode {
  const found = node.kind === 'object' ? node.entries.filter(([key]) => key === name) : [];
  if (found.length > 1) throw new BadAnswer(`the answer gives "${name}" twice`, { answer: node.text });
  return present(found[0])[1];
}

function itemsOf(node: JsonNode): readonly JsonNode[] {
  return present(node.kind === 'array' ? node.items : undefined);
}
