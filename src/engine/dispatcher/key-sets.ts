/**
 * Reads join keys from a donor: a join input whose keys can narrow another input. DuckDB reads them from fragments
 * that it has loaded, or from files in place.
 */
import { batchToRows } from '../../sql/arrow/decode.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { compare, isNull, newColumn, not, reference } from '../../sql/plan/expression.js';
import { identityOf } from '../../sql/plan/identity.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { filter, join, outputColumns, passThrough, project } from '../../sql/plan/plan.js';
import { nodesOf } from '../../sql/plan/traverse.js';
import { isFixedNumeric, isInteger, type SqlType } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { LocalExecutor } from '../executor/local-executor.js';
import { builtInAggregate } from '../planner/binder/overloads.js';
import { tableRows } from '../planner/estimates.js';
import type { Donor, KeySource } from '../planner/key-flows.js';
import type { FewKeys } from './few-keys.js';

/** The distinct keys, or only their lowest and highest when they are too many. */
export type KeySet = { readonly values: readonly Value[] } | { readonly range: readonly Value[] };

/** More keys than this cost more to send and to look up than they are likely to save. */
export const MOST_KEYS = 200_000;

export function hasRanges(type: SqlType): boolean {
  return isInteger(type) || isFixedNumeric(type) || type.kind === 'date' || type.kind.startsWith('timestamp');
}

export class KeySets {
  private readonly known = new Map<string, Promise<KeySet | undefined>>();
  private readonly numbers = new Map<Plan, number>();

  constructor(
    private readonly executor: LocalExecutor,
    private readonly few: FewKeys,
    private readonly isReady: (donor: Donor) => boolean,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * The donor's keys. Undefined if finding them would read more than `mostRows`, which would cost more than it saves.
   */
  read({ donor, key }: KeySource, mostRows: number): Promise<KeySet | undefined> {
    const used: Donor[] = [donor];
    const narrowed = (each: Donor): Plan => {
      const links = each.links.filter(({ other }) => {
        const usable =
          !used.some(({ plan }) => plan === other.donor.plan) &&
          this.isReady(other.donor) &&
          localRows(other.donor) <= mostRows;
        return usable && used.push(other.donor);
      });
      return links.reduce(
        (plan, { own, other }) => join('semi', plan, narrowed(other.donor), [compare('=', own, other.key)]),
        each.plan,
      );
    };
    if (localRows(donor) > mostRows) return Promise.resolve(undefined);
    const column = newColumn('key', key.type);
    const input = narrowed(donor);
    const keys = filter(project(input, [{ column, expression: key }]), [not(isNull(reference(column)))]);
    const name = [identityOf(key), ...used.map(({ plan }) => this.numberOf(plan))].join();
    const found = this.known.get(name) ?? this.noted(input, key) ?? this.compute(keys, used);
    this.known.set(name, found);
    return found;
  }

  private noted(input: Plan, key: Expression): Promise<KeySet> | undefined {
    const values = this.few.find(input, key);
    return values && Promise.resolve({ values });
  }

  private numberOf(plan: Plan): number {
    if (!this.numbers.has(plan)) this.numbers.set(plan, this.numbers.size);
    return this.numbers.get(plan) ?? 0;
  }

  private async compute(keys: Plan, donors: readonly Donor[]): Promise<KeySet | undefined> {
    const columns = outputColumns(keys);
    try {
      for (const { pinned } of donors) if (pinned) await this.executor.pin(pinned, this.signal);
      const input: Plan = { kind: 'aggregate', input: keys, keys: columns.map(passThrough), aggregates: [] };
      const values = await this.values({ kind: 'limit', input, count: BigInt(MOST_KEYS + 1), offset: 0n });
      if (values.length <= MOST_KEYS) return { values };
      const aggregates = columns
        .filter(({ type }) => hasRanges(type))
        .flatMap((column) =>
          ['min', 'max']
            .map((name) => builtInAggregate(name, reference(column)))
            .map(({ call, type }) => ({ call, column: newColumn('bound', type) })),
        );
      return aggregates.length === 0
        ? undefined
        : { range: await this.values({ kind: 'aggregate', input: keys, keys: [], aggregates }) };
    } catch (error) {
      // Computing a key may fail on a row that the whole query never reaches. The error is dropped and no keys are
      // sent, which leaves the answer right.
      const isDataError =
        error instanceof NirvError &&
        [SqlState.dataException, SqlState.cardinalityViolation].some((code) =>
          error.code.startsWith(code.slice(0, 2)),
        );
      if (isDataError) return undefined;
      throw error;
    }
  }

  private async values(plan: Plan): Promise<Value[]> {
    const parts: Value[][] = [];
    for await (const batch of this.executor.run(plan, this.signal))
      parts.push(batchToRows(outputColumns(plan), batch).flat());
    return parts.flat();
  }
}

/**
 * The rows that DuckDB must read from files to run a donor. Staged fragments do not count, as they are cheap to read
 * again.
 */
function localRows({ plan }: Donor): number {
  return Math.max(0, ...nodesOf(plan).map((node) => (node.kind === 'scan' ? tableRows(node) : 0)));
}
