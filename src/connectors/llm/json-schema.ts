/** Holds a model's answer to a JSON Schema. */
import { Ajv2020, type ValidateFunction } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';
import { RE2JS } from 're2js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { parseJson, type JsonNode } from '../../sql/values/json.js';
import { BadAnswer } from './bad-answer.js';

export interface JsonSchema {
  readonly type?: string | readonly string[];
  readonly enum?: readonly unknown[];
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly required?: readonly string[];
  readonly items?: JsonSchema;
  readonly [keyword: string]: unknown;
}

export type JsonReader = (answer: string) => JsonNode;

const EXAMPLE = `Give a JSON Schema, such as '{"type": "object", "properties": {"city": {"type": "string"}}}'.`;

/** A pattern comes from a query, so it must not be able to backtrack for ever. */
function linearRegExp(source: string): { test(text: string): boolean; toString(): string } {
  const pattern = RE2JS.compile(RE2JS.translateRegExp(source));
  // Ajv tells patterns apart by their text.
  return { test: (text) => pattern.matcher(text).find(), toString: () => source };
}

export function closedObject(properties: Readonly<Record<string, JsonSchema>>): JsonSchema {
  return { type: 'object', properties, required: Object.keys(properties), additionalProperties: false };
}

/** A user's schema. Both providers need an object at the top. */
export function parseSchema(json: string): JsonSchema {
  const { $schema, $async, ...schema } = Object(JSON.parse(json)) as JsonSchema;
  if (schema.type === 'object') return schema;
  throw new NirvError(SqlState.invalidParameterValue, 'the schema must have "type": "object"', {
    hint: EXAMPLE,
  });
}

/** A model that is not held to a schema tends to answer in a Markdown code block. */
export function unfenced(answer: string): string {
  return /^```(?:json)?([^]*)```$/i.exec(answer.trim())?.[1] ?? answer;
}

/** A reader gives the answer's own digits: only the check sees numbers as doubles. */
export function jsonReader(schema: JsonSchema): JsonReader {
  const validate = compile(schema);
  return (answer) => {
    const json = unfenced(answer);
    let node: JsonNode;
    try {
      node = parseJson(json);
    } catch {
      throw new BadAnswer('the answer is not JSON', { answer });
    }
    if (validate(JSON.parse(json))) return node;
    const { instancePath = '', message = 'is not valid' } = validate.errors?.at(-1) ?? {};
    throw new BadAnswer(`the answer does not fit the schema: ${instancePath || 'it'} ${message}`, { answer });
  };
}

/** An unknown keyword is refused: a misspelt one would check nothing. */
function compile(schema: JsonSchema): ValidateFunction {
  const ajv = new Ajv2020({
    logger: false,
    ownProperties: true,
    multipleOfPrecision: 9,
    code: { regExp: Object.assign(linearRegExp, { code: 'linearRegExp' }) },
  });
  formats.default(ajv);
  try {
    return ajv.compile(schema);
  } catch (error) {
    const reason = asNirvError(error).message.replace(/^(strict mode|schema is invalid): /, '');
    throw new NirvError(SqlState.invalidParameterValue, `the schema is not valid: ${reason}`, {
      hint: EXAMPLE,
    });
  }
}
