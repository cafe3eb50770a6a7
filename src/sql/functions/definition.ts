/**
 * The entries of the function table. A scalar function's JavaScript defines its result. It is used to fold constants,
 * and DuckDB calls it when it has no SQL for the function. The SQL for each database is in that dialect's
 * `renderings.ts`.
 */
import type { ScalarKind, ValueOf } from '../types/catalog.js';
import { arrayOf, type SqlType } from '../types/sql-type.js';
import type { TimeZone } from '../values/time-zone.js';
import type { Value } from '../values/value.js';

/** `element` and `array` stand for one common type in a call. `any` leaves each argument as it is. */
export type Declared = ScalarKind | `${ScalarKind}[]` | 'element' | 'array' | 'any' | 'nonarray';

/** The last parameter may repeat, any number of times. */
export type Parameter = Declared | `...${Declared}`;

/** What a function's definition may know of an argument before it runs. Every `Expression` is one. */
export interface Argument {
  readonly kind: string;
  readonly type: SqlType;
  readonly value?: unknown;
}

export type Returns = Declared | ((args: readonly Argument[]) => SqlType);

export interface Signature {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** Unique in the table. */
  readonly signature: string;
}

export interface CallTypes {
  readonly args: readonly SqlType[];
  readonly result: SqlType;
  readonly zone: TimeZone;
}

interface ScalarOptions {
  readonly volatile?: boolean;
  /** Reads the session's time zone: always, or only to print a `timestamptz` argument. */
  readonly zoned?: 'always' | 'to print';
}

export interface ScalarFunction extends Signature, ScalarOptions {
  readonly kind: 'scalar';
  readonly returns: Returns;
  /** Set when this connector computes it, and not `evaluate`. */
  readonly connector?: string;
  /** Whether any NULL argument makes the result NULL. */
  readonly strict: boolean;
  readonly volatile: boolean;
  evaluate(args: readonly Value[], types: CallTypes): Value;
}

interface AggregateOptions {
  /** Needs OVER. */
  readonly windowOnly?: boolean;
  /** Its result depends on the order of its rows. */
  readonly ordered?: boolean;
  /** It compares its argument's values. */
  readonly compares?: boolean;
}

export interface AggregateFunction extends Signature, AggregateOptions {
  readonly kind: 'aggregate';
  readonly returns: Returns;
}

interface MacroOptions {
  /** Its body's aggregates take the call's DISTINCT, ORDER BY, FILTER and OVER. */
  readonly aggregates?: 'plain' | 'never distinct' | 'within group';
}

/** A function defined by other functions, as a SQL expression over `$1`, `$2` and so on. */
export interface Macro extends Signature, MacroOptions {
  readonly kind: 'macro';
  readonly body: string;
}

/** A set-returning function: for each column, a SQL expression that gives its values as an array. */
export interface SetFunction extends Signature {
  readonly kind: 'set';
  /** The empty name stands for the function's own, or its alias. */
  readonly columns: Readonly<Record<string, string>>;
  /** Arrays cannot nest, so array values come as text, to be cast to this. */
  readonly castTo?: SqlType;
}

export type Definition = ScalarFunction | AggregateFunction | Macro | SetFunction;

type Held<P> = P extends `...${infer Each}`
  ? readonly (Held<Each> | null)[]
  : P extends ScalarKind
    ? ValueOf[P]
    : P extends `${infer Kind extends ScalarKind}[]`
      ? readonly (ValueOf[Kind] | null)[]
      : P extends 'array'
        ? readonly Value[]
        : NonNullable<Value>;

type Arguments<P extends readonly Parameter[], Extra = never> = {
  -readonly [I in keyof P]: P[I] extends `...${string}` ? Held<P[I]> : Held<P[I]> | Extra;
};

function signed(name: string, parameters: readonly Parameter[]): Signature {
  return { name, parameters, signature: `${name}(${parameters.join(', ')})` };
}

export function isVariadic({ parameters }: Pick<Signature, 'parameters'>): boolean {
  return parameters.at(-1)?.startsWith('...') ?? false;
}

/** A function that gives NULL for any NULL argument. Repeated arguments come as one array. */
export function scalar<const P extends readonly Parameter[]>(
  name: string,
  parameters: P,
  returns: Returns,
  evaluate: (...args: [...Arguments<P>, CallTypes]) => Value,
  options: ScalarOptions = {},
): ScalarFunction {
  const run = evaluate as unknown as (...args: unknown[]) => Value;
  const fixed = parameters.length - 1;
  return {
    ...signed(name, parameters),
    volatile: false,
    ...options,
    kind: 'scalar',
    returns,
    strict: true,
    evaluate: isVariadic({ parameters })
      ? (args, types) => run(...args.slice(0, fixed), args.slice(fixed), types)
      : (args, types) => run(...args, types),
  };
}

/** A function that sees NULL arguments. */
export function lenient<const P extends readonly Parameter[]>(
  name: string,
  parameters: P,
  returns: Returns,
  evaluate: (...args: [...Arguments<P, null>, CallTypes]) => Value,
  options: ScalarOptions = {},
): ScalarFunction {
  return { ...scalar<P>(name, parameters, returns, evaluate, options), strict: false };
}

export function aggregate(
  name: string,
  parameters: readonly Parameter[],
  returns: Returns,
  options: AggregateOptions = {},
): AggregateFunction {
  return { ...signed(name, parameters), ...options, kind: 'aggregate', returns };
}

export function macro(
  name: string,
  parameters: readonly Parameter[],
  body: string,
  options: MacroOptions = {},
): Macro {
  return { ...signed(name, parameters), ...options, kind: 'macro', body };
}

export function setFunction(
  name: string,
  parameters: readonly Parameter[],
  columns: SetFunction['columns'],
  castTo?: SqlType,
): SetFunction {
  return { ...signed(name, parameters), kind: 'set', columns, castTo };
}

/** Other names for definitions in the same list. */
export function withAliases(
  definitions: readonly Definition[],
  aliases: Readonly<Record<string, string>>,
): Definition[] {
  const renamed = Object.entries(aliases).flatMap(([alias, name]) =>
    definitions
      .filter((definition) => definition.name === name)
      .map((definition): Definition => {
        const args = definition.parameters.map((_, index) => `$${index + 1}`);
        if (definition.kind === 'macro') return { ...definition, ...signed(alias, definition.parameters) };
        const body = isOperator(name) ? args.join(` ${name} `) : `"${name}"(${args.join(', ')})`;
        return macro(
          alias,
          definition.parameters,
          body,
          definition.kind === 'aggregate' ? { aggregates: 'plain' } : {},
        );
      }),
  );
  return [...definitions, ...renamed];
}

export function isOperator(name: string): boolean {
  return !/^\w/.test(name);
}

/** Functions that only the table's own macros and the binder may call. */
export function isInternal(name: string): boolean {
  return name.startsWith('nirv_');
}

/** The type that a declaration names, unless it stands for several. */
export function concreteType(declared: Declared): SqlType | undefined {
  if (declared === 'element' || declared === 'array' || declared === 'any' || declared === 'nonarray')
    return undefined;
  return declared.endsWith('[]')
    ? arrayOf({ kind: declared.slice(0, -2) as ScalarKind })
    : { kind: declared as ScalarKind };
}

/** An argument's value, when it is a constant. */
export function constantValue(arg: Argument | undefined): Value | undefined {
  return arg?.kind === 'constant' ? (arg.value as Value) : undefined;
}

/** An argument's value, when it is a constant of a text type. */
export function constantText(arg: Argument | undefined): string | undefined {
  const value = constantValue(arg);
  return typeof value === 'string' ? value : undefined;
}

/** Whether a macro's body reads an argument more than once. Positions count from 0. */
export function repeatsParameter(template: string, position: number): boolean {
  return template.split(`$${position + 1}`).length > 2;
}
