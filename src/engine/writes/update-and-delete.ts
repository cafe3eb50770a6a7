/**
 * UPDATE and DELETE. A source runs the statement whole when it can. Otherwise a query finds the rows, with
 * their keys and new values, and the source is given those.
 */
import type { Batches } from '../../connectors/contract.js';
import type { Written } from '../../connectors/writing.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import type { RowChange, WholeChange } from '../../sql/plan/change.js';
import { newColumn, reference } from '../../sql/plan/expression.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { filter, outputColumns, project, select } from '../../sql/plan/plan.js';
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { nodesOf, subqueriesIn, transform } from '../../sql/plan/traverse.js';
import { needsNoFitting } from '../../sql/types/fit.js';
import type { GivenRows, Result } from '../interface.js';
import { toKind } from '../planner/binder/coercion.js';
import { distinctRows, numbered } from '../planner/binder/select.js';
import { connectorsOf } from '../planner/context.js';
import { simplifyCondition } from '../planner/rules/simplify-conditions.js';
import { resultOf, rowsOf, writeContext, writingRows, type Attempt } from './attempt.js';
import { bindChange, type BoundChange, type ChangeSyntax } from './bind-change.js';
import { returnedColumns } from './target.js';

function subqueriesOf({ condition, settings }: BoundChange): Plan[] {
  return [condition, ...settings.flatMap(({ expression }) => expression ?? [])].flatMap(subqueriesIn);
}

function wholeChange(bound: BoundChange, { pushdown, binding }: Attempt): WholeChange | undefined {
  const { kind, target, scan, shared, condition, settings, returning } = bound;
  const readsOthers = subqueriesOf(bound)
    .flatMap(connectorsOf)
    .some((name) => name !== target.source.name);
  const fits = settings.every(
    ({ column, expression }) => !expression || needsNoFitting(expression.type, column.type),
  );
  if (!pushdown || shared !== scan || readsOthers || !fits) return undefined;
  const change: WholeChange = {
    kind,
    table: target.table,
    scan,
    condition: simplifyCondition(condition),
    settings: settings.map(({ column, expression }) => ({
      column,
      expression: expression && toKind(expression, column.type, binding.zone.name),
    })),
    returning: returnedColumns(returning),
  };
  return target.source.connector.writer?.accepts(change) ? change : undefined;
}

/**
 * A query for the rows that change: each one's key, `kept` columns and new values. A row comes once, however many
 * rows of the other tables it joins.
 */
function changedRows(
  { scan, joined, shared, condition, settings }: BoundChange,
  key: readonly TableColumn[],
  kept: readonly TableColumn[] = [],
): Plan {
  const own = [...key, ...kept].map(
    (source) =>
      scan.columns.find((each) => each.source === source) ?? {
        source,
        column: newColumn(source.name, source.type),
      },
  );
  const keyed: Plan = { ...scan, columns: [...new Set([...scan.columns, ...own])] };
  const input = transform(joined, (node) =>
    node.kind === 'scan' && node.columns === scan.columns ? keyed : node,
  );
  const expressions = [
    ...own.map(({ column }) => reference(column)),
    ...settings.flatMap(({ expression }) => expression ?? []),
  ];
  let rows = project(
    filter(input, [condition]),
    expressions.map((expression) => ({ column: newColumn('value', expression.type), expression })),
  );
  const columns = outputColumns(rows);
  if (joined !== scan) {
    const partition = columns.slice(0, key.length).map(reference);
    rows =
      columns.length === key.length
        ? distinctRows(rows, columns)
        : select(numbered(rows, 'row_number', partition, [], 1n), columns);
  }
  const under = (plan: Plan): Plan =>
    plan.kind === 'with' && plan !== joined ? { ...plan, input: under(plan.input) } : rows;
  return under(shared);
}

/**
 * Deletes rows by key. A cascade may remove or change a row before its turn, so the rows are counted and returned as
 * the query found them.
 */
async function* deletedAsFound(
  { fields, batches }: GivenRows,
  { key, returning }: RowChange,
  remove: (keys: GivenRows) => AsyncIterable<Written>,
): AsyncIterable<Written> {
  const found: Written[] = [];
  const keyFields = fields.slice(0, key.length);
  async function* keys(): Batches {
    for await (const { numRows: count, data } of batches) {
      const returned = makeBatch(arrowSchema(returning), count, data.children.slice(key.length));
      found.push({ count, returned: returning.length > 0 ? returned : undefined });
      yield makeBatch(arrowSchema(keyFields), count, data.children.slice(0, key.length));
    }
  }
  for await (const part of remove({ fields: keyFields, batches: keys() }))
    yield* [{ ...part, count: 0 }, ...found.splice(0)];
  yield* found;
}

export async function runChange(
  kind: BoundChange['kind'],
  node: ChangeSyntax,
  attempt: Attempt,
): Promise<Result> {
  const bound = await bindChange(kind, node, attempt);
  const { target, settings, returning } = bound;
  const { table } = target;
  const whole = wholeChange(bound, attempt);
  const transaction = await attempt.open(target.source, { reads: !whole });
  const context = writeContext(target.source, attempt);
  const finish = (written: AsyncIterable<Written>): Promise<Result> =>
    resultOf(kind.toUpperCase(), target, written, attempt, returning);
  const disturbs = async (others: readonly Table[]): Promise<boolean> =>
    others.length > 0 && (await transaction.disturbs?.(kind, table, others, context)) === true;

  const disturbsItself = await disturbs([table]);
  const read = subqueriesOf(bound)
    .flatMap(nodesOf)
    .flatMap((each) => (each.kind === 'scan' ? [each.table] : []));
  if (whole && !disturbsItself && !(await disturbs(read))) return finish(transaction.run(whole, context));

  const key = await transaction.rowKey(table, context);
  const having = (hasValue: boolean): TableColumn[] =>
    settings.flatMap(({ column, expression }) => (Boolean(expression) === hasValue ? [column] : []));
  const [columns, defaults] = [having(true), having(false)];
  const change = { kind, table, key, columns, defaults, returning: returnedColumns(returning) };
  const apply = (each: RowChange, given: GivenRows): AsyncIterable<Written> =>
    writingRows(given, [...key, ...columns], attempt, (rows) => transaction.apply(each, rows, context));
  if (kind === 'update' || !disturbsItself)
    return finish(apply(change, rowsOf(changedRows(bound, key), attempt)));
  const found = rowsOf(changedRows(bound, key, change.returning), attempt);
  return finish(deletedAsFound(found, change, (keys) => apply({ ...change, returning: [] }, keys)));
}
