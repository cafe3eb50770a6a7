/** Providers can hold a model to only part of JSON Schema, and refuse a request that uses more. */
import { isDeepStrictEqual } from 'node:util';
import type { JsonSchema } from './json-schema.js';

const KEPT = ['type', 'enum', 'description', 'required'];
const UNPORTABLE = ['$ref', 'allOf', 'anyOf', 'oneOf', 'patternProperties', 'prefixItems'];

/**
 * A valid schema without its bounds and formats, and with its objects closed. Undefined when that would
 * change the shape of an answer, as for an object of free keys.
 */
export function portableSchema(schema: unknown): JsonSchema | undefined {
  if (typeof schema !== 'object' || schema === null || UNPORTABLE.some((key) => key in schema))
    return undefined;
  const {
    type,
    enum: choices,
    properties,
    required = [],
    items,
    additionalProperties,
  } = schema as JsonSchema;
  if (choices ? choices.some((choice) => choice instanceof Object) : type === undefined) return undefined;
  const kept: JsonSchema = Object.fromEntries(Object.entries(schema).filter(([key]) => KEPT.includes(key)));
  const types = [type].flat();
  if (types.includes('array')) {
    const item = portableSchema(items);
    return item && !types.includes('object') ? { ...kept, items: item } : undefined;
  }
  if (!types.includes('object')) return kept;
  if (!properties || additionalProperties || required.some((key) => !Object.hasOwn(properties, key)))
    return undefined;
  const members: [string, JsonSchema][] = [];
  for (const [key, property] of Object.entries(properties)) {
    const member = portableSchema(property);
    if (!member) return undefined;
    members.push([key, member]);
  }
  return { ...kept, properties: Object.fromEntries(members), additionalProperties: false };
}

/** Whether OpenAI's strict mode is sure to take it. */
export function isStrict(schema: JsonSchema): boolean {
  return isDeepStrictEqual(portableSchema(schema), schema) && requiresAll(schema);
}

function requiresAll({ type, properties = {}, required, items }: JsonSchema): boolean {
  return (
    type !== undefined &&
    Object.entries(properties).every(([key, member]) => required?.includes(key) && requiresAll(member)) &&
    (items === undefined || requiresAll(items))
  );
}
