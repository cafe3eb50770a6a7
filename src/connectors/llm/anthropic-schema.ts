/** The schemas that Anthropic's structured outputs take. It answers 400 to any other. */
import type { JsonSchema } from './json-schema.js';
import { portableSchema } from './portable-schema.js';

/** Each limit is for the whole request, at any depth. */
const MOST_UNIONS = 16;
const MOST_OPTIONAL_PROPERTIES = 24;

/** Undefined when the API cannot hold a model to it. The schema is then only in the prompt. */
export function anthropicSchema(schema: JsonSchema): JsonSchema | undefined {
  const portable = portableSchema(schema);
  if (!portable) return undefined;
  const parts = partsOf(portable);
  const unions = parts.filter(({ type }) => Array.isArray(type));
  const optional = parts.flatMap(({ properties = {}, required }) =>
    Object.keys(properties).filter((key) => !required?.includes(key)),
  );
  if (unions.length > MOST_UNIONS || optional.length > MOST_OPTIONAL_PROPERTIES) return undefined;
  return withPlainEnums(portable);
}

function partsOf(schema: JsonSchema): JsonSchema[] {
  const { properties = {}, items } = schema;
  return [schema, ...[...Object.values(properties), ...(items ? [items] : [])].flatMap(partsOf)];
}

/** An enum may have one type, which all its values must be of, or no type. */
function withPlainEnums(schema: JsonSchema): JsonSchema {
  const { type, enum: choices, properties, items } = schema;
  if (choices && type !== undefined) {
    const allowed = choices.filter((choice) => [type].flat().some((each) => isOfType(choice, each)));
    return { ...schema, type: typeof type === 'string' ? type : undefined, enum: allowed };
  }
  const members = Object.entries(properties ?? {}).map(([key, each]) => [key, withPlainEnums(each)] as const);
  return {
    ...schema,
    properties: properties && Object.fromEntries(members),
    items: items && withPlainEnums(items),
  };
}

function isOfType(value: unknown, type: string): boolean {
  return type === 'integer' ? Number.isInteger(value) : type === (value === null ? 'null' : typeof value);
}
