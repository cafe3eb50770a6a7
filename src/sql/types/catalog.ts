/** The scalar types, under PostgreSQL's internal names. */
import type { Value } from '../values/value.js';
import type { TypeDescriptor } from './descriptor.js';
import { bool } from './kinds/bool.js';
import { bytea } from './kinds/bytea.js';
import { date, interval, time, timestamp, timestamptz } from './kinds/datetimes.js';
import { json, jsonb } from './kinds/json.js';
import { float4, float8, int2, int4, int8, numeric } from './kinds/numbers.js';
import { bpchar, text, unknown, varchar } from './kinds/strings.js';
import { uuid } from './kinds/uuid.js';

export const TYPE_CATALOG = {
  ...{ bool, int2, int4, int8, float4, float8, numeric },
  ...{ text, varchar, bpchar, bytea },
  ...{ date, time, timestamp, timestamptz, interval },
  ...{ uuid, json, jsonb, unknown },
};

export type ScalarKind = keyof typeof TYPE_CATALOG;
export const SCALAR_KINDS = Object.keys(TYPE_CATALOG) as readonly ScalarKind[];

/** How JavaScript holds a value of each type. */
export type ValueOf = { [Kind in ScalarKind]: Parameters<(typeof TYPE_CATALOG)[Kind]['print']>[0] };

export function descriptorOf({ kind }: { readonly kind: ScalarKind }): TypeDescriptor<NonNullable<Value>> {
  return TYPE_CATALOG[kind];
}
