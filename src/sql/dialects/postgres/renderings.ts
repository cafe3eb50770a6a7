/** How a PostgreSQL server is given each function. One that is not listed is called as it stands. */
import { present } from '../../errors.js';
import {
  constantText,
  constantValue,
  isInternal,
  isOperator,
  type ScalarFunction,
} from '../../functions/definition.js';
import { isFixedNumeric } from '../../types/sql-type.js';
import { findTimeField } from '../../values/datetime-fields.js';
import { bare } from '../../writer/context.js';
import type { RenderedAggregate, Rendering } from '../../writer/dialect.js';
import { quoteIdentifier } from '../../writer/quote.js';
import { comparingAggregates, fill, renderingsIn, when, type Renderings } from '../../writer/rendering.js';
import { builtInOperator, majorVersion, type PostgresServer } from './server.js';

/** The fields whose values are whole numbers, in a date and in a timestamp. */
const CALENDAR_FIELDS = ['year', 'quarter', 'month', 'week', 'day', 'dow', 'isodow', 'doy', 'isoyear'];

function extracting(version: number): Rendering {
  return ({ sql, args, type }) => {
    if (!isFixedNumeric(type)) return undefined;
    const [field, from] = [present(findTimeField(constantText(args[0]) ?? '')), present(args[1]).type.kind];
    const extracted = fill(`EXTRACT(${field} FROM $2)`, sql);
    // From version 18, a negative interval has negative quarters.
    if (version >= 18 && from === 'interval' && field === 'quarter') return undefined;
    if (version >= 14) return extracted;
    // Before 14 it gives a float, which holds a whole field exactly, and it reads a date as a timestamp.
    const isWhole =
      CALENDAR_FIELDS.includes(field) || (from !== 'date' && ['hour', 'minute'].includes(field));
    return isWhole && (from === 'date' || from.startsWith('timestamp')) ? `${extracted}::numeric` : undefined;
  };
}

/** A call names `pg_catalog`, so that no function of the source's own can stand in for it. */
const asItStands: Rendering = ({ name, sql, args }) => {
  if (!isOperator(name)) return `pg_catalog.${name}(${sql.map(bare).join(', ')})`;
  return fill(args.length === 1 ? '($0 $1)' : '($1 $0 $2)', sql, builtInOperator(name, args[0]?.type));
};

export function scalars(server: PostgresServer): Renderings {
  const { utf8, caseCollation } = server;
  /** For a function that changes or matches letter case: its first argument needs a collation with Unicode's rules. */
  const withCaseRules: Rendering = (call) => {
    const [first = '', ...others] = call.sql;
    if (!utf8 || caseCollation === undefined) return undefined;
    const sql = [`(${first} COLLATE ${quoteIdentifier(caseCollation)})`, ...others];
    const template = isOperator(call.name)
      ? '($1 $0 $2)'
      : `pg_catalog.$0(${sql.map((_, at) => `$${at + 1}`).join(', ')})`;
    return call.dialect.typed(fill(template, sql, call.name), call.type, true);
  };
  return {
    // Their answers depend on the server's encoding or locale.
    'octet_length ascii chr normalize convert_to convert_from to_char to_number': null,
    // These are not in every tested version, or not in PostgreSQL at all.
    'date_bin trim_array regexp_like regexp_replace regexp_count regexp_substr regexp_instr cosine_similarity':
      null,
    // Version 16 changed the scale of its results.
    'power(numeric, numeric)': null,

    'lower upper initcap ~* substring regexp_match regexp_split_to_array': withCaseRules,
    '~(string, text)': withCaseRules,
    'regexp_replace(text, text, text, text)': when(
      (args) => constantText(args[3]) !== undefined,
      withCaseRules,
    ),
    '~~': '($1 LIKE $2)',
    split_part: when((args) => Number(constantValue(args[2])) > 0, 'pg_catalog.split_part($1, $2, $3)'),
    'md5(text)': `pg_catalog.md5(pg_catalog.convert_to($1, 'UTF8'))`,
    // The server's locale decides what a TM pattern prints.
    'to_char(stamp, text)': when(
      ([, template]) => !/TM/i.test(constantText(template) ?? 'TM'),
      'pg_catalog.to_char($1, $2)',
    ),
    extract: extracting(majorVersion(server)),
    overlaps: '(($1, $2) OVERLAPS ($3, $4))',
    'greatest least': ({ name, sql, type, dialect }) =>
      dialect.typed(`${name}(${sql.map((each) => dialect.key(each, type, 'order')).join(', ')})`, type, true),
    nirv_subscript: '(($1)[$2])',
    nirv_slice: '(($1)[$2:$3])',
    nirv_among: '($1 = ANY($2))',
  };
}

/** A volatile function stays local, as does one of nirv's internal functions that has no rendering above. */
export function scalarsOf(server: PostgresServer): (definition: ScalarFunction) => Rendering | undefined {
  const find = renderingsIn(scalars(server), asItStands);
  return (definition) => {
    const found = find(definition);
    return found === asItStands && (definition.volatile || isInternal(definition.name)) ? undefined : found;
  };
}

export const AGGREGATES: Renderings<RenderedAggregate> = { ...comparingAggregates(), any_value: null };
