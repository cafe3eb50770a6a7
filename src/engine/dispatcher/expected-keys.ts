/** Which keys would be shipped if every estimate were right: what EXPLAIN shows without running anything. */
import type { Connector } from '../../connectors/contract.js';
import { present } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import { estimateGroups, estimateRows } from '../planner/estimates.js';
import type { Fragment, KeyFlow } from '../planner/key-flows.js';
import type { QueryPlan } from '../planner/planner.js';
import { donorName, isWorthSending, keyList, narrowedPlan, shareOf } from './narrowing.js';
import { rankOf } from './schedule.js';

export interface ExpectedRead {
  readonly plan: Plan;
  readonly share: number;
  readonly note?: string;
}

/** A stand-in key of this type. Keys travel as bound parameters, so EXPLAIN never shows it. */
function sample(type: SqlType): Value {
  const texts: Partial<Record<string, string>> = { time: '00:00', uuid: '0'.repeat(32), array: '{}' };
  return parseValue(
    texts[type.kind] ?? (type.kind === 'date' || type.kind.startsWith('timestamp') ? 'epoch' : '0'),
    type,
  );
}

export function expectedReads(
  { fragments }: QueryPlan,
  connector: (name: string) => Connector,
): ReadonlyMap<Fragment, ExpectedRead> {
  const done = new Map<Fragment, ExpectedRead>();
  const keyCount = ({ from: { donor, key } }: KeyFlow): number => {
    const share = Math.min(1, ...donor.fragments.map((fragment) => done.get(fragment)?.share ?? 1));
    return Math.min(estimateGroups(donor.plan, [key], Infinity), estimateRows(donor.plan) * share);
  };
  const expected = (fragment: Fragment, flows: readonly KeyFlow[]): ExpectedRead => {
    const reads = flows
      .filter(
        (flow) =>
          !flow.from.bound &&
          flow.from.donor.fragments.every((each) => done.has(each)) &&
          isWorthSending(fragment, flow.key, keyCount(flow)),
      )
      .map((flow) => ({
        plan: narrowedPlan(fragment, [keyList(flow.key, [sample(flow.key.type)])]),
        share: shareOf(fragment, flow.key, keyCount(flow)),
        note: `keys from ${donorName(flow)}`,
      }))
      .filter(({ plan }) => (connector(fragment.connector).offer?.(plan).answer ?? 'no') !== 'no');
    return reads.sort((a, b) => a.share - b.share)[0] ?? { plan: fragment.plan, share: 1 };
  };
  while (done.size < fragments.size) {
    const candidates = [...fragments]
      .filter(([fragment]) => !done.has(fragment))
      .map(([fragment, flows]) => ({ fragment, read: expected(fragment, flows) }));
    const { fragment, read } = present(
      candidates.sort((a, b) => rankOf(a.fragment, a.read.share) - rankOf(b.fragment, b.read.share))[0],
    );
    done.set(fragment, read);
  }
  return done;
}
