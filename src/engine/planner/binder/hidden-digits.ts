/**
 * A MySQL quotient shows four decimals more than its dividend, but the arithmetic that follows sees every
 * digit that was computed: `1 / 3 * 100` is 33.3333, and not 33.3300.
 */
import { DIVISION_DECIMALS } from '../../../sql/functions/emulated/mysql.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { digitsOf } from '../../../sql/types/casts.js';
import { INT4 } from '../../../sql/types/sql-type.js';
import { builtIn } from './overloads.js';

const MOST_DECIMALS = 30;
const behind = new WeakMap<Expression, { readonly exact: Expression; readonly scale: number }>();

/** The decimals that each function shows, from those of its arguments. Undefined where it sets its own. */
const SHOWN: Readonly<Record<string, (scales: readonly number[]) => number | undefined>> = {
  'nirv_mysql_+': (scales) => Math.max(...scales),
  'nirv_mysql_-': (scales) => Math.max(...scales),
  'nirv_mysql_*': ([a = 0, b = 0]) => a + b,
  'nirv_mysql_/': ([a = 0]) => a + DIVISION_DECIMALS,
  nirv_mysql_avg: ([a = 0]) => a + DIVISION_DECIMALS,
  nirv_mysql_sum: ([a = 0]) => a,
  nirv_mysql_round: () => undefined,
  nirv_mysql_truncate: () => undefined,
  nirv_mysql_exact: () => undefined,
};

export function withHiddenDigits(
  name: string,
  args: readonly Expression[],
  call: (args: readonly Expression[]) => Expression,
): Expression {
  const shown = Object.hasOwn(SHOWN, name) ? SHOWN[name] : undefined;
  if (!shown) return call(args);
  const exact = call(args.map((arg) => behind.get(arg)?.exact ?? arg));
  const scales = args.flatMap(
    (arg) => behind.get(arg)?.scale ?? (arg.type.kind === 'bool' ? 0 : (digitsOf(arg.type)?.scale ?? [])),
  );
  const scale = scales.length === args.length ? shown(scales) : undefined;
  if (scale === undefined || exact.type.kind !== 'numeric' || digitsOf(exact.type)?.scale === scale)
    return exact;
  const rounded = builtIn('round', exact, constant(Math.min(scale, MOST_DECIMALS), INT4));
  behind.set(rounded, { exact, scale: Math.min(scale, MOST_DECIMALS) });
  return rounded;
}
