/** Variables such as NIRV_PROTOCOL_ADAPTERS_0_PORT. Keys hold underscores too, so the schema says where each ends. */
import { z } from 'zod';
import { didYouMean, NirvError, SqlState } from '../sql/errors.js';
import { isTable, valueAt, withValue, type KeyPath } from './key-path.js';
import { configSchema } from './schema.js';
import { escapeVariables, type Environment } from './variables.js';

export interface Overridden {
  readonly tables: unknown;
  /** The key that each variable set. */
  readonly paths: ReadonlyMap<string, KeyPath>;
}

const PREFIX = 'NIRV_';

export function applyOverrides(original: unknown, environment: Environment): Overridden {
  // Other variables that start with NIRV_ belong to someone else: Kubernetes sets NIRV_PORT, for one.
  const sections = Object.keys(configSchema.shape).map((section) => `${PREFIX}${spell(section)}_`);
  const variables = Object.keys(environment).filter((name) =>
    sections.some((section) => name.startsWith(section)),
  );
  const paths = new Map<string, KeyPath>();
  let tables = original;
  for (const variable of variables.sort(new Intl.Collator('en', { numeric: true }).compare)) {
    const path = findKey(variable.slice(PREFIX.length).toUpperCase(), configSchema, tables);
    if (!path) {
      const known = listKeys(configSchema, tables).map((name) => PREFIX + name);
      throw new NirvError(
        SqlState.configFileError,
        `the environment variable ${variable} names no config key`,
        {
          hint:
            didYouMean(variable, known) ??
            'Write NIRV_, then the path of the key in capitals, joined by underscores.',
        },
      );
    }
    paths.set(variable, path);
    tables = withValue(tables, path, escapeVariables(environment[variable] ?? ''));
  }
  return { tables, paths };
}

function spell(key: string | number): string {
  return String(key)
    .toUpperCase()
    .replace(/[^A-Z\d]/g, '_');
}

function findKey(name: string, wrapped: z.core.$ZodType, value: unknown): KeyPath | undefined {
  const schema = unwrap(wrapped);
  const words = name.toLowerCase().split('_');
  const newNames = words.map((_, count) => words.slice(0, count + 1).join('_'));
  for (const [key, child] of children(schema, value, newNames)) {
    if (name === spell(key)) {
      if (children(unwrap(child), undefined).length === 0) return [key];
    } else if (name.startsWith(`${spell(key)}_`)) {
      const rest = findKey(name.slice(spell(key).length + 1), child, valueAt(value, [key]));
      if (rest) return [key, ...rest];
    }
  }
  // A connector's parameters are checked later, by its type.
  const isOpen =
    (schema instanceof z.ZodUnknown || schema instanceof z.ZodNever) &&
    (value === undefined || isTable(value));
  return isOpen ? [name.toLowerCase()] : undefined;
}

function listKeys(schema: z.core.$ZodType, value: unknown): string[] {
  return children(unwrap(schema), value).flatMap(([key, child]) => {
    const below = listKeys(child, valueAt(value, [key]));
    return below.length > 0 ? below.map((rest) => `${spell(key)}_${rest}`) : [spell(key)];
  });
}

/** The keys that may stand here. A variable may add a connector, under one of `newNames`, or the next listener. */
function children(
  schema: z.core.$ZodType,
  value: unknown,
  newNames: readonly string[] = [],
): [string | number, z.core.$ZodType][] {
  const present = isTable(value) ? Object.keys(value) : [];
  if (schema instanceof z.ZodObject) return Object.entries<z.core.$ZodType>(schema.shape);
  if (schema instanceof z.ZodRecord) return [...present, ...newNames].map((key) => [key, schema.valueType]);
  if (schema instanceof z.ZodArray) {
    return Array.from({ length: (Array.isArray(value) ? value.length : 0) + 1 }, (_, index) => [
      index,
      schema.element,
    ]);
  }
  return schema instanceof z.ZodUnknown ? present.map((key) => [key, schema]) : [];
}

function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  if (schema instanceof z.ZodPipe) return unwrap(schema.in);
  const wraps =
    schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault || schema instanceof z.ZodOptional;
  return wraps ? unwrap(schema.unwrap()) : schema;
}
