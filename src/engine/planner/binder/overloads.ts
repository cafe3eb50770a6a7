/** Choosing among the definitions of a function or operator, by PostgreSQL's rules. */
import { didYouMean, NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import {
  concreteType,
  isInternal,
  isOperator,
  isVariadic,
  type Declared,
  type Definition,
  type Returns,
  type ScalarFunction,
} from '../../../sql/functions/definition.js';
import { DEFINITIONS, definitionsNamed, isBuiltInName } from '../../../sql/functions/table.js';
import { fold, tightened } from '../../../sql/plan/evaluate.js';
import { isConstant } from '../../../sql/plan/expression.js';
import type { AggregateCall, Expression } from '../../../sql/plan/nodes.js';
import { castsImplicitly, involvesZone } from '../../../sql/types/casts.js';
import {
  arrayOf,
  baseType,
  category,
  sameType,
  TEXT,
  typeName,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import {
  commonKind,
  commonModifiers,
  convert,
  isPreferred,
  noOperator,
  resolveUnknown,
  toKind,
} from './coercion.js';

export interface Resolved<D extends Definition = Definition> {
  readonly definition: D;
  /** The arguments, converted to the parameters' types. */
  readonly args: readonly Expression[];
  /** What `element` stands for in this call. */
  readonly element?: SqlType;
}

interface Candidate {
  readonly definition: Definition;
  readonly declared: readonly Declared[];
}

function candidate(definition: Definition, count: number): Candidate[] {
  const { parameters } = definition;
  if (isVariadic(definition) ? count < parameters.length - 1 : count !== parameters.length) return [];
  const declared = Array.from(
    { length: count },
    (_, index) => present(parameters[index] ?? parameters.at(-1)).replace('...', '') as Declared,
  );
  return [{ definition, declared }];
}

/** The types that must agree because they stand in `element` and `array` positions. */
function elementTypes(declared: readonly Declared[], types: readonly SqlType[]): SqlType[] {
  return types.flatMap((type, index) =>
    declared[index] === 'element'
      ? [type]
      : declared[index] === 'array' && type.kind === 'array'
        ? [type.element]
        : [],
  );
}

function accepts({ declared }: Candidate, types: readonly SqlType[]): boolean {
  const fits = types.every((type, index) => {
    const parameter = present(declared[index]);
    if (parameter === 'array') return type.kind === 'array' || type.kind === 'unknown';
    if (parameter === 'nonarray' || (parameter === 'element' && declared.includes('array')))
      return type.kind !== 'array';
    const concrete = concreteType(parameter);
    return !concrete || castsImplicitly(type, concrete);
  });
  return fits && commonKind(elementTypes(declared, types)) !== undefined;
}

function best(
  candidates: readonly Candidate[],
  score: (parameter: SqlType | undefined, index: number, declared: Declared) => boolean,
): readonly Candidate[] {
  const scores = candidates.map(
    ({ declared }) => declared.filter((each, index) => score(concreteType(each), index, each)).length,
  );
  return candidates.filter((_, index) => scores[index] === Math.max(...scores));
}

function narrow(
  all: readonly Candidate[],
  types: readonly SqlType[],
  operator: boolean,
): readonly Candidate[] {
  const isUnknown = (index: number): boolean => types[index]?.kind === 'unknown';
  const exactly =
    (wanted: readonly SqlType[]) =>
    (parameter: SqlType | undefined, index: number): boolean =>
      parameter !== undefined && sameType(parameter, baseType(present(wanted[index])));
  // An untyped operand is first tried as the other operand's type.
  const known = types.filter(({ kind }) => kind !== 'unknown');
  const assumed =
    known.length > 0 && known.every((type) => sameType(baseType(type), baseType(present(known[0]))))
      ? types.map(() => present(known[0]))
      : undefined;
  const asAssumed = (each: Candidate): boolean =>
    each.declared.every(
      (parameter, index) =>
        assumed &&
        (exactly(assumed)(concreteType(parameter), index) ||
          (parameter === 'array' && assumed[index]?.kind === 'array')),
    );
  if (operator && known.length < types.length && all.some(asAssumed)) return all.filter(asAssumed);

  let left = best(all, exactly(types));
  left = best(
    left,
    (parameter, index) =>
      exactly(types)(parameter, index) ||
      (parameter !== undefined &&
        isPreferred(parameter) &&
        category(parameter) === category(present(types[index]))),
  );
  for (const index of [...types.keys()].filter(isUnknown)) {
    const parameterOf = ({ declared }: Candidate): SqlType | undefined =>
      concreteType(present(declared[index]));
    const categories = new Set(left.map((each) => category(parameterOf(each) ?? { kind: 'unknown' })));
    if (!categories.has('string') && categories.size > 1) continue;
    if (categories.has('string'))
      left = left.filter((each) => category(parameterOf(each) ?? { kind: 'unknown' }) === 'string');
    left = best(
      left,
      (parameter, position) => position === index && parameter !== undefined && isPreferred(parameter),
    );
  }
  const fitting = assumed && left.length > 1 ? left.filter((each) => accepts(each, assumed)) : [];
  return fitting.length === 1 ? fitting : left;
}

function failure(name: string, types: readonly SqlType[], ambiguous: boolean): NirvError {
  const call = `${name.replace(/^nirv_(mysql_|sqlite_|as_)?/, '')}(${types.map((type) => typeName(baseType(type))).join(', ')})`;
  const hint = 'You might need to add explicit type casts.';
  if (ambiguous)
    return new NirvError(
      SqlState.ambiguousFunction,
      `${isOperator(name) ? 'operator' : 'function'} ${call} is not unique`,
      { hint },
    );
  const defined = definitionsNamed(name).length > 0;
  if (isOperator(name)) return defined ? noOperator(name, types) : unsupported(`the operator ${name}`);
  if (defined)
    return new NirvError(SqlState.undefinedFunction, `function ${call} does not exist`, {
      hint: `No function matches the given name and argument types. ${hint}`,
    });
  const suggestion = didYouMean(
    name,
    DEFINITIONS.map((each) => each.name).filter((each) => !isInternal(each)),
  );
  if (isBuiltInName(name)) return unsupported(`function ${name}`, { hint: suggestion });
  return new NirvError(SqlState.undefinedFunction, `function ${call} does not exist`, { hint: suggestion });
}

export function resolve(
  name: string,
  given: readonly Expression[],
  zone: string,
  definitions = definitionsNamed(name),
): Resolved {
  const types = given.map(({ type }) => type);
  const fitting = definitions
    .flatMap((definition) => candidate(definition, given.length))
    .filter((each) => accepts(each, types));
  const [chosen, rival] = fitting.length > 1 ? narrow(fitting, types, isOperator(name)) : fitting;
  if (!chosen || rival) throw failure(name, types, rival !== undefined);

  const { definition, declared } = chosen;
  const kind = commonKind(elementTypes(declared, types)) ?? TEXT;
  const ofKind = given.map((arg, index) => {
    const parameter = present(declared[index]);
    const type =
      parameter === 'element' ? kind : parameter === 'array' ? arrayOf(kind) : concreteType(parameter);
    return type ? toKind(arg, type, zone) : resolveUnknown(arg);
  });
  const polymorphic = elementTypes(
    declared,
    ofKind.map((arg) => (isConstant(arg, null) ? { kind: 'unknown' } : arg.type)),
  ).filter((type) => type.kind !== 'unknown');
  const element = commonModifiers(polymorphic.length > 0 ? polymorphic : [kind]);
  const args = ofKind.map((arg, index) =>
    declared[index] === 'element'
      ? convert(arg, element)
      : declared[index] === 'array'
        ? convert(arg, arrayOf(element))
        : arg,
  );
  return { definition, args, element };
}

export function resultType(returns: Returns, { args, element }: Resolved): SqlType {
  if (typeof returns === 'function') return returns(args);
  return concreteType(returns) ?? (returns === 'array' ? arrayOf(present(element)) : present(element));
}

export function scalarCall(definition: ScalarFunction, resolved: Resolved, zone: string): Expression {
  const { args } = resolved;
  const zoned =
    definition.zoned === 'always' ||
    (definition.zoned === 'to print' && args.some(({ type }) => involvesZone(type)));
  return tightened(
    fold({
      kind: 'call',
      type: resultType(definition.returns, resolved),
      function: definition,
      args,
      ...(zoned && { zone }),
    }),
  );
}

/** A call of a scalar function that is no macro, for plans that nirv builds itself. */
export function builtInZoned(name: string, args: readonly Expression[], zone: string): Expression {
  const resolved = resolve(name, args, zone);
  return scalarCall(resolved.definition as ScalarFunction, resolved, zone);
}

/** `builtInZoned` for a function that reads no time zone. */
export function builtIn(name: string, ...args: Expression[]): Expression {
  return builtInZoned(name, args, 'UTC');
}

/** A call of an aggregate or a window function, for plans that nirv builds itself. */
export function builtInAggregate(
  name: string,
  ...args: Expression[]
): { call: AggregateCall; type: SqlType } {
  const resolved = resolve(name, args, 'UTC');
  const definition = resolved.definition as AggregateCall['function'];
  return {
    call: { function: definition, args: resolved.args, distinct: false, order: [] },
    type: resultType(definition.returns, resolved),
  };
}
