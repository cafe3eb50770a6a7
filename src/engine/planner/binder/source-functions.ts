/** Functions that connectors bring. */
import type { SourceFunction } from '../../../connectors/contract.js';
import { NirvError, present, SqlState } from '../../../sql/errors.js';
import type { Declared, ScalarFunction } from '../../../sql/functions/definition.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { baseType, typeKey } from '../../../sql/types/sql-type.js';
import type { BindContext } from './environment.js';
import { resolve, scalarCall } from './overloads.js';

/**
 * A connector's function as a function definition. It is marked volatile, so that no rule copies a call or moves it
 * to where it would see more rows.
 */
function definitionOf(connector: string, { name, parameters, returns }: SourceFunction): ScalarFunction {
  const declared = parameters.map((type) => typeKey(baseType(type)) as Declared);
  return {
    kind: 'scalar',
    name,
    connector,
    parameters: declared,
    signature: `${connector}.${name}(${declared.join(', ')})`,
    returns: () => returns,
    strict: true,
    volatile: true,
    evaluate: () => present<never>(undefined, `the answer to ${name}`),
  };
}

/** Undefined when no connector has a function of that name. */
export function bindSourceFunction(
  source: string | undefined,
  name: string,
  args: () => readonly Expression[],
  context: BindContext,
): Expression | undefined {
  const offered = context.functions(source).filter((each) => each.function.name === name);
  const connectors = [...new Set(offered.map(({ connector }) => connector))];
  if (connectors.length === 0) return undefined;
  if (connectors.length > 1) {
    throw new NirvError(SqlState.ambiguousFunction, `several connectors have a function ${name}`, {
      hint: `Name one: ${connectors.map((connector) => `${connector}.${name}(…)`).join(' or ')}.`,
    });
  }
  const resolved = resolve(
    name,
    args(),
    context.zone.name,
    offered.map((each) => definitionOf(each.connector, each.function)),
  );
  return scalarCall(resolved.definition as ScalarFunction, resolved, context.zone.name);
}
