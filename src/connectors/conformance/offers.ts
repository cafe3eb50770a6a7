/** Offers plans to a connector, and holds what it accepts to rows that were worked out beforehand. */
import assert from 'node:assert/strict';
import { newColumn, reference } from '../../sql/plan/expression.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Acceptance } from '../contract.js';
import type { TextRow } from './fixture.js';
import { readContext, readRows, showRows, unmatched } from './reading.js';
import type { Trial } from './trial.js';

export interface PlanCase {
  readonly title: string;
  readonly plan: Plan;
  readonly rows: readonly TextRow[];
  readonly ordered?: boolean;
  /** For a limit with no order: any this many of `rows` will do. */
  readonly count?: number;
}

/** A scan of every column, and a way to refer to them. */
export function scanOf({ table }: Trial): { scan: Plan; column: (name: string) => Expression } {
  const columns = table.columns.map((source) => ({
    source,
    column: newColumn(source.name, source.type, source.nullable),
  }));
  return {
    scan: { kind: 'scan', connector: 'subject', table, alias: 't', columns },
    column: (name) =>
      reference(
        columns.find(({ source }) => source.name === name)?.column ??
          assert.fail(`no column is named ${name}`),
      ),
  };
}

/** Returns how many were accepted. Refusing is always right. */
export async function assertOffers(trial: Trial, cases: readonly PlanCase[]): Promise<number> {
  const faults: string[] = [];
  let accepted = 0;
  for (const each of cases) {
    const offer = trial.connector.offer?.(each.plan);
    if (!offer || offer.answer === 'no') continue;
    accepted++;
    const fault = await faultOf(offer, each, trial.expected.rows).catch(String);
    if (fault) faults.push(`${each.title}: ${fault}\n  ${offer.answer}: ${offer.description.slice(0, 300)}`);
  }
  if (faults.length > 0) assert.fail(`accepted plans gave wrong answers:\n${faults.join('\n')}`);
  return accepted;
}

async function faultOf(
  offer: Acceptance,
  { plan, rows, ordered, count }: PlanCase,
  table: readonly TextRow[],
): Promise<string | undefined> {
  const actual = await readRows(offer.read(readContext()), outputColumns(plan));
  const missing = unmatched(rows, actual);
  if (rows.length - missing.length < (count ?? rows.length)) return `rows missing: ${showRows(missing)}`;
  if (offer.answer === 'inexact') {
    const invented = plan.kind === 'filter' ? unmatched(actual, table) : [];
    return invented.length > 0 ? `rows that are not in the table: ${showRows(invented)}` : undefined;
  }
  const extra = unmatched(actual, rows);
  if (extra.length > 0) return `rows not expected: ${showRows(extra)}`;
  if (count !== undefined && actual.length !== count) return `${actual.length} rows, not ${count}`;
  return ordered && JSON.stringify(actual) !== JSON.stringify(rows)
    ? `rows out of order: ${showRows(actual)}`
    : undefined;
}
