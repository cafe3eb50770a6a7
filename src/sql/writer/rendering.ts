/** Tables of renderings, and the pieces that several dialects build them from. */
import { constantText, constantValue, type Signature } from '../functions/definition.js';
import type { Expression } from '../plan/nodes.js';
import { findTimeField, type TimeField } from '../values/datetime-fields.js';
import { ANY_ONE, ANY_RUN, likeTokens } from '../values/like.js';
import type { KeyPurpose, RenderedAggregate, RenderedCall, Rendering } from './dialect.js';

/**
 * A key is `name other_name(parameter, …)`, or bare names for all their other overloads. `null` is no rendering.
 * A parameter may be one of the `FAMILIES`, which then means the same type wherever it stands in that key.
 */
export type Renderings<Call = RenderedCall> = Readonly<Record<string, Rendering<Call> | null>>;

const FAMILIES = {
  int: ['int2', 'int4', 'int8'],
  float: ['float4', 'float8'],
  string: ['text', 'bpchar'],
  stamp: ['timestamp', 'timestamptz'],
};

/** The names or signatures that a key stands for. */
export function expandKey(key: string): string[] {
  const [, names = '', list = ''] = /^([^(]*)(.*)$/.exec(key) ?? [];
  const [family, kinds = ['']] =
    Object.entries(FAMILIES).find(([word]) => list.split(/\W+/).includes(word)) ?? [];
  const lists = kinds.map((kind) => list.replace(/\w+/g, (word) => (word === family ? kind : word)));
  return names.split(' ').flatMap((name) => lists.map((each) => name + each));
}

/** Looks a function up in a table. Of two keys that cover one signature, the later counts. */
export function renderingsIn<Call>(
  table: Renderings<Call>,
  otherwise?: Rendering<Call>,
): (definition: Signature) => Rendering<Call> | undefined {
  const found = new Map(
    Object.entries(table).flatMap(([key, value]) => expandKey(key).map((each) => [each, value])),
  );
  return ({ name, signature }) => {
    const key = [signature, name].find((each) => found.has(each));
    return key === undefined ? otherwise : (found.get(key) ?? undefined);
  };
}

export function fill(template: string, sql: readonly string[], name = ''): string {
  return template.replace(/\$(\d)/g, (_, position: string) => [name, ...sql][Number(position)] ?? '');
}

export function render<Call extends Pick<RenderedCall, 'name' | 'sql'>>(
  rendering: Rendering<Call> | undefined,
  call: Call,
): string | undefined {
  return typeof rendering === 'string' ? fill(rendering, call.sql, call.name) : rendering?.(call);
}

export type ArgumentTest = (args: readonly Expression[]) => boolean;

/** A rendering that holds only for some calls. */
export function when<Call extends Pick<RenderedCall, 'name' | 'sql' | 'args'>>(
  holds: ArgumentTest,
  rendering: Rendering<NoInfer<Call>>,
): Rendering<Call> {
  return (call) => (holds(call.args) ? render(rendering, call) : undefined);
}

/** Whether the arguments after the first are constants, each at least its minimum. */
export function atLeast(...minimums: number[]): ArgumentTest {
  return (args) => minimums.every((minimum, index) => Number(constantValue(args[index + 1])) >= minimum);
}

/** Whether the divisor is a constant other than 0 and -1. Databases differ on division by zero, and on its overflow by -1. */
export const hasSafeDivisor: ArgumentTest = ([, divisor]) =>
  ![0, -1].includes(Number(constantValue(divisor) ?? 0));

/** Whether the first argument names the zone UTC, in which a conversion changes nothing. */
export const isInUtc: ArgumentTest = ([zone]) => /^utc$/i.test(constantText(zone) ?? '');

export type ByField = Partial<Record<TimeField, string>>;

/** For `extract` and `date_trunc`: the template for the constant field that the first argument names. */
export function byField(templates: ByField, wrap: (template: string) => Rendering = String): Rendering {
  return (call) => {
    const field = findTimeField(constantText(call.args[0]) ?? '');
    const template = field && templates[field];
    return template === undefined ? undefined : render(wrap(template), call);
  };
}

/** A constant LIKE pattern in another syntax, given its two wildcards and how it escapes other characters. */
export function likePattern(
  arg: Expression | undefined,
  [run, one]: string,
  escape: (character: string) => string,
): string | undefined {
  const tokens = likeTokens(constantText(arg) ?? '\\');
  const written = tokens.map((token) => (token === ANY_RUN ? run : token === ANY_ONE ? one : escape(token)));
  return tokens.includes('') ? undefined : written.join('');
}

/** A constant LIKE pattern with `!` as its escape character. */
export function standardPattern(arg: Expression | undefined): string | undefined {
  return likePattern(arg, '%_', (each) => ('%_!'.includes(each) ? `!${each}` : each));
}

/** The aggregate or window call as it stands, or under another name. */
export function plainCall(other?: string): Rendering<RenderedAggregate> {
  return ({ name, sql, aggregate }) =>
    aggregate(other ?? name, sql.length === 0 && name === 'count' ? ['*'] : sql);
}

/** `count`, `min` and `max`, for a dialect that compares values by their `key`. */
export function comparingAggregates(distinctBy: KeyPurpose = 'group'): Renderings<RenderedAggregate> {
  return {
    count: ({ sql: [value = '*'], args: [arg], call, dialect, aggregate }) =>
      aggregate('count', [call.distinct && arg ? dialect.key(value, arg.type, distinctBy) : value]),
    'min max': ({ name, sql: [value = ''], type, dialect, aggregate }) => {
      const key = dialect.key(value, type, 'order');
      if (key === value) return aggregate(name, [value]);
      return dialect.standInKeys
        ? aggregate(`arg_${name}`, [value, key], { distinct: false })
        : dialect.typed(aggregate(name, [key]), type, true);
    },
  };
}

/** Window functions, for a database that wants each count or offset as a positive constant. */
export const COUNTED_WINDOWS: Renderings<RenderedAggregate> = {
  'row_number rank dense_rank first_value last_value': plainCall(),
  'lag lead(element)': plainCall(),
  'lag lead nth_value(element, int4)': when(atLeast(1), plainCall()),
  ntile: when(([count]) => Number(constantValue(count)) > 0, plainCall()),
};
