import {
  BOOL,
  DATE,
  INT8,
  JSONB,
  NUMERIC,
  TEXT,
  TIMESTAMPTZ,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { asList, asMapping, type Mapping, type OpenApiDocument } from './document.js';

/** What a schema allows, over all its `allOf`, `oneOf` and `anyOf` branches. */
export interface Shape {
  /** What holds every value of it. */
  readonly type: SqlType;
  /** Each property's schemas, as one. */
  readonly properties: ReadonlyMap<string, unknown>;
  /** The schema of an array's items. Undefined for anything but an array. */
  readonly items?: unknown;
}

const SCALARS: Readonly<Partial<Record<string, SqlType>>> = {
  boolean: BOOL,
  integer: INT8,
  number: NUMERIC,
  string: TEXT,
};
const STRING_FORMATS: Readonly<Partial<Record<string, SqlType>>> = { date: DATE, 'date-time': TIMESTAMPTZ };

function branchesOf(document: OpenApiDocument, schema: unknown, met = new Set<unknown>()): Mapping[] {
  const identity = asMapping(schema).$ref ?? schema;
  if (met.has(identity)) return [];
  met.add(identity);
  const own = document.resolve(schema);
  const others = [own.allOf, own.oneOf, own.anyOf].flatMap(asList);
  return [own, ...others.flatMap((other) => branchesOf(document, other, met))];
}

function typesOf({ type, format }: Mapping): SqlType[] {
  return [type]
    .flat()
    .filter((name): name is string => typeof name === 'string' && name !== 'null')
    .map((name) => {
      if (name === 'integer' && format === 'uint64') return NUMERIC;
      return (name === 'string' ? STRING_FORMATS[String(format)] : undefined) ?? SCALARS[name] ?? JSONB;
    });
}

function commonType(types: readonly SqlType[]): SqlType {
  const [first = JSONB] = types;
  if (types.every((type) => type === first)) return first;
  if (types.includes(JSONB)) return JSONB;
  return types.every((type) => type === INT8 || type === NUMERIC) ? NUMERIC : TEXT;
}

export function shapeOf(document: OpenApiDocument, schema: unknown): Shape {
  const branches = branchesOf(document, schema);
  const properties = new Map<string, { anyOf: unknown[] }>();
  for (const [name, property] of branches.flatMap((branch) => Object.entries(asMapping(branch.properties))))
    if (asMapping(property).writeOnly !== true)
      properties.set(name, { anyOf: [...(properties.get(name)?.anyOf ?? []), property] });
  const arrays = branches.filter(({ type, items }) => items !== undefined || [type].flat().includes('array'));
  return {
    type: properties.size > 0 ? JSONB : commonType(branches.flatMap(typesOf)),
    properties,
    items: arrays.length > 0 ? { anyOf: arrays.map(({ items }) => items) } : undefined,
  };
}
