import { compare, constant, isNull } from '../../sql/plan/expression.js';
import type { Expression } from '../../sql/plan/nodes.js';
import { filter } from '../../sql/plan/plan.js';
import { BOOL, isNumber, isString, type SqlType } from '../../sql/types/sql-type.js';
import { AWKWARD_VALUES } from './awkward-values.js';
import { fixture, heldType, isHeld, readText, typeNamed, type TextRow } from './fixture.js';
import { assertOffers, scanOf, type PlanCase } from './offers.js';
import type { Subject } from './subject.js';
import type { Check, Trial } from './trial.js';

export function typeChecks(subject: Subject): Check[] {
  return Object.entries(AWKWARD_VALUES).flatMap(([name, values]): Check[] => {
    const type = typeNamed(name);
    const held = heldType(subject, type);
    if (!held) return [];
    const rows = [...values.filter((text) => isHeld(subject, text, type)), null].map((text) => [text]);
    const table = `conformance_${name.replace('[]', '_array').replace(/\W+/g, '_')}`;
    return [
      {
        title: `keeps every ${name} value, scanned or filtered`,
        fixture: fixture(table, { v: name }, rows),
        async run(trial) {
          await trial.assertTable();
          await assertOffers(trial, valueCases(trial, keepsOrder(type, held)));
        },
      },
    ];
  });
}

function keepsOrder(type: SqlType, held: SqlType): boolean {
  if (type.kind === 'array' || type.kind === 'json' || type.kind === 'jsonb') return false;
  return type.kind === held.kind || (isNumber(type) && isNumber(held)) || (isString(type) && isString(held));
}

/** The values ascend and a NULL ends them, so a row's position says which side of a comparison it is on. */
function valueCases(trial: Trial, ascending: boolean): PlanCase[] {
  const { scan, column } = scanOf(trial);
  const v = column('v');
  const rows = trial.expected.rows.slice(0, -1);
  const where = (title: string, condition: Expression, matches: readonly TextRow[]): PlanCase => ({
    title,
    plan: filter(scan, [condition]),
    rows: matches,
  });
  const nulls = where('v is null', isNull(v), trial.expected.rows.slice(-1));
  if (!ascending) return [nulls];
  const comparisons = rows.flatMap((row, index) => {
    const value = readText(row[1] ?? null, v.type);
    const shown = JSON.stringify(row[1]?.slice(0, 40));
    return [
      where(`v = ${shown}`, compare('=', v, constant(value, v.type)), [row]),
      where(`v < ${shown}`, compare('<', v, constant(value, v.type)), rows.slice(0, index)),
      where(
        `v in shipped keys (${shown})`,
        { kind: 'in', type: BOOL, operand: v, values: [value], shipped: true },
        [row],
      ),
    ];
  });
  return [nulls, ...comparisons];
}
