import assert from 'node:assert/strict';
import { present } from '../../sql/errors.js';
import { and, compare, constant, isNull, newColumn, not, or } from '../../sql/plan/expression.js';
import type { Expression, Plan } from '../../sql/plan/nodes.js';
import { filter, project } from '../../sql/plan/plan.js';
import { BOOL, TEXT } from '../../sql/types/sql-type.js';
import { fixture, isHeld, readText, type TextRow } from './fixture.js';
import { assertOffers, scanOf, type PlanCase } from './offers.js';
import type { Subject } from './subject.js';
import type { Check, Trial } from './trial.js';

/** Strings that a linguistic, case-blind, accent-blind or padding collation would merge or reorder. */
const STRINGS = [
  'oak',
  'OAK',
  'elm',
  'k',
  'k ',
  'Mango',
  'apple',
  'zebra',
  null,
  '',
  'é',
  'e',
  'oak',
  '5%',
  '\uff5e',
  '😀',
];
const NUMBERS = [null, '4', '9', '-7', '0', '4', '10'];

interface Row {
  readonly s: string | null;
  readonly n: number | null;
}

function named([, s = null, n = null]: TextRow): Row {
  return { s, n: n === null ? null : Number(n) };
}

function compareBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export function pushdownChecks(subject: Subject): Check[] {
  const strings = STRINGS.filter((text) => isHeld(subject, text, TEXT));
  const rows = strings.map((text, index) => [text, NUMBERS[index % NUMBERS.length] ?? null]);
  return [
    {
      title: 'gives the right rows for every plan that it accepts',
      fixture: fixture('conformance_pushdown', { s: 'text', n: 'int4' }, rows),
      async run(trial) {
        await trial.assertTable();
        const accepted = await assertOffers(trial, [
          ...filterCases(trial),
          ...limitCases(trial),
          ...columnCases(trial),
        ]);
        assert.equal(
          accepted > 0,
          trial.connector.offer !== undefined,
          'a connector with offer must accept some plan',
        );
      },
    },
  ];
}

function filterCases(trial: Trial): PlanCase[] {
  const { scan, column } = scanOf(trial);
  const [s, n] = [column('s'), column('n')];
  const like = ({ type }: Expression, text: string | null): Expression =>
    constant(readText(text, type), type);
  const among = (operand: Expression, texts: readonly string[], shipped = false): Expression => {
    return {
      kind: 'in',
      type: BOOL,
      operand,
      values: texts.map((text) => readText(text, operand.type)),
      shipped,
    };
  };
  const four = compare('=', n, like(n, '4'));
  const oak = compare('=', s, like(s, 'oak'));
  const conditions: [string, Expression, (row: Row) => boolean][] = [
    ['n is null', isNull(n), (row) => row.n === null],
    ['s is not null', not(isNull(s)), (row) => row.s !== null],
    ['n = 4', four, (row) => row.n === 4],
    ['not (n = 4)', not(four), (row) => row.n !== null && row.n !== 4],
    ['n < 9', compare('<', n, like(n, '9')), (row) => row.n !== null && row.n < 9],
    ['9 <= n', compare('<=', like(n, '9'), n), (row) => row.n !== null && row.n >= 9],
    ['n = null', compare('=', n, like(n, null)), () => false],
    ['n is distinct from 4', not(compare('is not distinct from', n, like(n, '4'))), (row) => row.n !== 4],
    ['n not in (4, 9)', not(among(n, ['4', '9'])), (row) => row.n !== null && row.n !== 4 && row.n !== 9],
    ["s = 'oak'", oak, (row) => row.s === 'oak'],
    ["s <> 'oak'", compare('<>', s, like(s, 'oak')), (row) => row.s !== null && row.s !== 'oak'],
    ["s = 'k'", compare('=', s, like(s, 'k')), (row) => row.s === 'k'],
    ["s = 'k '", compare('=', s, like(s, 'k ')), (row) => row.s === 'k '],
    ["s = ''", compare('=', s, like(s, '')), (row) => row.s === ''],
    ["s = 'e'", compare('=', s, like(s, 'e')), (row) => row.s === 'e'],
    ["s < 'a'", compare('<', s, like(s, 'a')), (row) => row.s !== null && compareBytes(row.s, 'a') < 0],
    ["s > 'k'", compare('>', s, like(s, 'k')), (row) => row.s !== null && compareBytes(row.s, 'k') > 0],
    ["s in ('OAK', 'k')", among(s, ['OAK', 'k']), (row) => row.s === 'OAK' || row.s === 'k'],
    ["s not in ('OAK', 'k')", not(among(s, ['OAK', 'k'])), (row) => ![null, 'OAK', 'k'].includes(row.s)],
    [
      "s in shipped keys ('OAK', 'k')",
      among(s, ['OAK', 'k'], true),
      (row) => row.s === 'OAK' || row.s === 'k',
    ],
    ["s = 'oak' and n = 4", and([oak, four]), (row) => row.s === 'oak' && row.n === 4],
    ["s = 'oak' or n = 4", or([oak, four]), (row) => row.s === 'oak' || row.n === 4],
  ];
  return conditions.flatMap(([title, condition, matches]): PlanCase[] => {
    const plan = filter(scan, [condition]);
    const rows = trial.expected.rows.filter((row) => matches(named(row)));
    const limited: Plan = { kind: 'limit', input: plan, count: 2n, offset: 0n };
    return [
      { title, plan, rows },
      { title: `${title} limit 2`, plan: limited, rows, count: Math.min(2, rows.length) },
    ];
  });
}

function limitCases(trial: Trial): PlanCase[] {
  const { scan, column } = scanOf(trial);
  const { rows } = trial.expected;
  const limit = (input: Plan, count: bigint | undefined, offset = 0n): Plan => ({
    kind: 'limit',
    input,
    count,
    offset,
  });
  const cases: PlanCase[] = [
    { title: 'a bare scan', plan: scan, rows },
    { title: 'limit 0', plan: limit(scan, 0n), rows: [] },
    { title: 'limit 3', plan: limit(scan, 3n), rows, count: 3 },
    { title: 'limit 1000', plan: limit(scan, 1000n), rows },
    { title: 'offset 5', plan: limit(scan, undefined, 5n), rows, count: rows.length - 5 },
  ];
  for (const name of ['s', 'n'] as const) {
    for (const [descending, nullsFirst] of [
      [false, false],
      [false, true],
      [true, false],
      [true, true],
    ] as const) {
      const keys = [
        { expression: column(name), descending, nullsFirst },
        { expression: column('id'), descending: false, nullsFirst: false },
      ];
      const sorted = rows.toSorted((left, right) => {
        const [a, b] = [named(left)[name], named(right)[name]];
        if (a === null || b === null)
          return (Number(a === null) - Number(b === null)) * (nullsFirst ? -1 : 1);
        return (
          (name === 'n' ? Number(a) - Number(b) : compareBytes(String(a), String(b))) * (descending ? -1 : 1)
        );
      });
      const title = `order by ${name} ${descending ? 'desc' : 'asc'} nulls ${nullsFirst ? 'first' : 'last'}, id`;
      const plan: Plan = { kind: 'sort', input: scan, keys };
      cases.push(
        { title, plan, rows: sorted, ordered: true },
        {
          title: `${title} limit 4 offset 1`,
          plan: limit(plan, 4n, 1n),
          rows: sorted.slice(1, 5),
          ordered: true,
        },
      );
    }
  }
  return cases;
}

function columnCases(trial: Trial): PlanCase[] {
  const { scan, column } = scanOf(trial);
  const { rows } = trial.expected;
  const items = (...names: string[]) =>
    names.map((name) => ({ column: newColumn(name, column(name).type), expression: column(name) }));
  const strings = [...new Set(rows.map((row) => named(row).s))];
  return [
    {
      title: 'select n, id',
      plan: project(scan, items('n', 'id')),
      rows: rows.map(([id, , n = null]) => [n, present(id)]),
    },
    {
      title: 'select distinct s',
      plan: { kind: 'aggregate', input: scan, keys: items('s'), aggregates: [] },
      rows: strings.map((s) => [s]),
    },
  ];
}
