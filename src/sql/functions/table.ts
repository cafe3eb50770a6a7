/** The function table: every function and operator, by name. */
import { AGGREGATES } from './aggregates.js';
import { ARITHMETIC } from './arithmetic.js';
import { ARRAYS } from './arrays.js';
import { BINARY } from './binary.js';
import { CONDITIONALS } from './conditionals.js';
import { DATETIME } from './datetime.js';
import type { Definition } from './definition.js';
import { LOOSE } from './emulated/loose.js';
import { MYSQL_FUNCTIONS } from './emulated/mysql.js';
import { SQLITE_FUNCTIONS } from './emulated/sqlite.js';
import { WAREHOUSE_FUNCTIONS } from './emulated/warehouses.js';
import { FORMATTING } from './formatting.js';
import { JSON_FUNCTIONS } from './json.js';
import { MATH } from './math.js';
import { PATTERNS } from './patterns.js';
import { STATISTICS } from './statistics.js';
import { STRINGS } from './strings.js';
import { VECTORS } from './vectors.js';
import { WINDOWS } from './windows.js';

/** PostgreSQL's functions. Other dialects' are built on these, under internal names. */
export const DEFINITIONS: readonly Definition[] = [
  ARITHMETIC,
  MATH,
  STRINGS,
  BINARY,
  PATTERNS,
  FORMATTING,
  DATETIME,
  JSON_FUNCTIONS,
  ARRAYS,
  CONDITIONALS,
  AGGREGATES,
  STATISTICS,
  WINDOWS,
].flat();

const byName = new Map<string, Definition[]>();
for (const definition of [
  ...DEFINITIONS,
  ...VECTORS,
  ...LOOSE,
  ...MYSQL_FUNCTIONS,
  ...SQLITE_FUNCTIONS,
  ...WAREHOUSE_FUNCTIONS,
])
  byName.set(definition.name, [...(byName.get(definition.name) ?? []), definition]);

export function definitionsNamed(name: string): readonly Definition[] {
  return byName.get(name) ?? [];
}

/** Families of PostgreSQL's built-in functions, of which nirv has only some. */
const BUILT_IN = new RegExp(
  [
    '^(pg|jsonb?|array|regexp|to|ts|txid|lo|inet|enum|range|uuid|xml|xpath|has|current|date|make|is|row|get|set|bit|brin|gin)_',
    '^(xml|xpath|setseed|setweight|nextval|currval|setval|lastval|a?(sin|cos|tan|cot)2?d|erfc?|unistr|casefold|crc32c?|convert|timeofday)',
    '^(format_type|obj_description|col_description|parse_ident|random_normal|uuidv\\d|(int[48]|num|ts|tstz|date)(multi)?range|isempty)$',
    '^(host|masklen|netmask|network|family|abbrev|broadcast|point|box|circle|polygon|area|(plain|phrase|websearch_)to_tsquery)$',
  ].join('|'),
);

/** Whether a name that is not in the table is likely one of PostgreSQL's, and so unsupported rather than unknown. */
export function isBuiltInName(name: string): boolean {
  return BUILT_IN.test(name);
}
