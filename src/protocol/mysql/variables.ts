import type { Parameter } from '../../engine/index.js';
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import { INT8, numeric, TEXT } from '../../sql/types/sql-type.js';
import { fitsInteger } from '../../sql/values/integer.js';
import { Er, MysqlError } from './errors.js';
import { OLD_NAMES, SYSTEM_VARIABLES, type VariableValue } from './system-variables.js';

const MAX_USER_VARIABLES = 10_000;

/** A change to a system variable that has been checked, and not yet made. */
export interface Change {
  readonly name: string;
  readonly value: VariableValue;
}

export function asParameter(value: VariableValue): Parameter {
  if (value === null || typeof value === 'string') return { type: TEXT, value };
  const number = BigInt(value);
  return fitsInteger(number, 'int8')
    ? { type: INT8, value: number }
    : { type: numeric(20, 0), value: String(number) };
}

/** One session's `@@system` and `@user` variables. Names are in lower case, without their signs. */
export class Variables {
  private readonly system: Map<string, VariableValue>;
  private readonly user = new Map<string, Parameter>();

  /** `facts` are read-only variables that the listener knows. */
  constructor(facts: Readonly<Record<string, VariableValue>>) {
    this.system = new Map([
      ...[...SYSTEM_VARIABLES].map(([name, { initial }]) => [name, initial] as const),
      ...Object.entries(facts),
    ]);
  }

  get all(): ReadonlyMap<string, VariableValue> {
    return this.system;
  }

  get(name: string): VariableValue {
    const value = this.system.get(OLD_NAMES.get(name) ?? name);
    if (value !== undefined) return value;
    throw new NirvError(SqlState.undefinedObject, `unknown system variable "${name}"`, {
      hint: didYouMean(name, this.system.keys()),
    });
  }

  /** Undefined text asks for the default. */
  check(given: string, text: string | null | undefined, warn: (message: string) => void): Change {
    this.get(given);
    const name = OLD_NAMES.get(given) ?? given;
    const { initial = null, accept, nullable, hint } = SYSTEM_VARIABLES.get(name) ?? {};
    if (!accept) throw new MysqlError(Er.readOnlyVariable, `variable "${name}" is read-only`);
    const value =
      text === undefined ? initial : text === null ? (nullable ? null : undefined) : accept(text, warn);
    if (value !== undefined) return { name, value };
    throw new MysqlError(
      Er.wrongValue,
      `variable "${name}" cannot be set to ${text === null ? 'NULL' : `"${text ?? ''}"`}`,
      { hint },
    );
  }

  set({ name, value }: Change): void {
    this.system.set(name, value);
  }

  getUser(name: string): Parameter {
    return this.user.get(name) ?? { value: null };
  }

  setUser(name: string, value: Parameter): void {
    if (this.user.size >= MAX_USER_VARIABLES && !this.user.has(name))
      throw new MysqlError(Er.limitReached, `a session may have ${MAX_USER_VARIABLES} user variables`);
    this.user.set(name, value);
  }
}
