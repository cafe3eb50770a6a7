/**
 * Plans of queries that one source runs whole. From its third run, such a query is neither parsed nor planned,
 * whatever values it compares its columns with. Any run that cannot use the cache is planned as usual.
 */
import type { SelectStmt } from 'libpg-query';
import { LRUCache } from 'lru-cache';
import type { Reading, Template } from '../../connectors/contract.js';
import { NirvError, present } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Table } from '../../sql/plan/table.js';
import { columnsIn, nodesOf } from '../../sql/plan/traverse.js';
import { sameType, typeKey, type Field } from '../../sql/types/sql-type.js';
import { formatValue, parseValue } from '../../sql/values/text.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';
import type { Parameter } from '../interface.js';
import type { BindContext } from '../planner/binder/environment.js';
import { connectorsOf } from '../planner/context.js';
import { isLookup, rowsRead } from '../planner/estimates.js';
import type { Source } from '../sources/sources.js';
import { pruneColumns } from '../planner/rules/prune-columns.js';
import { bindOpen, canStayOpen, type OpenPlan } from './open-plan.js';
import { findHoles, outlineOf, type Shape } from './shape.js';

const LONGEST_TEXT = 8192;
const MOST_OUTLINES = 500;
const SHAPES_AN_OUTLINE = 4;
const PLANS_A_SHAPE = 16;
/** The source checks a table's columns on every run. Whether its name now means another table is checked this often. */
const TRUSTED_MS = 1000;

/** What one run of a query has, besides its text. */
export interface Run {
  /** Equal for two sessions only when a name or a literal means the same in both. */
  readonly scope: string;
  readonly zone: TimeZone;
  readonly parameters: readonly Parameter[];
}

interface Entry {
  /** The descriptions that it was made from. */
  readonly tables: readonly Table[];
  readonly source: Source;
  readonly columns: readonly Field[];
  /** What a routing rule's `min_rows` is compared with. */
  readonly rows: number;
  trustedUntil: number;
  /** The reusable plan. It is absent after one run, and null when the query has turned out not to allow one. */
  kept?: (OpenPlan & { readonly template: Template }) | null;
}

interface Shelf {
  readonly shape: Shape;
  readonly openParameters: ReadonlySet<number>;
  readonly entries: Map<string, Entry>;
}

export interface CachedPlan extends Pick<Entry, 'source' | 'columns' | 'tables' | 'rows'> {
  readonly reading: Reading;
  /** Forgets the plan. Call it when the source says that a table has changed. */
  drop(): void;
}

/** The key of a run's plan. It includes the value of each parameter that cannot be left open. */
function keyOf({ openParameters }: Shelf, { scope, parameters }: Run): string {
  let key = scope;
  for (const [index, { type, value }] of parameters.entries()) {
    key += ` ${type ? typeKey(type) : '?'}`;
    if (openParameters.has(index + 1) && canStayOpen(type)) continue;
    key += JSON.stringify(type && value !== null ? formatValue(value, type) : value);
  }
  return key;
}

/**
 * The run's values for the placeholders. Undefined if one does not parse simply as its type; the query is then bound
 * as usual.
 */
function valuesFor(
  open: OpenPlan,
  literals: readonly string[],
  { zone, parameters }: Run,
): Value[] | undefined {
  try {
    const values: Value[] = literals.map((text, index) =>
      parseValue(text, present(open.placeholders[index]).type, zone),
    );
    for (const number of open.parameterNumbers) values.push(present(parameters[number - 1]).value);
    return values.some((value) => typeof value === 'string' && value.includes('\0')) ? undefined : values;
  } catch (error) {
    if (error instanceof NirvError) return undefined;
    throw error;
  }
}

function tablesOf(plan: Plan): Table[] {
  return [...new Set(nodesOf(plan).flatMap((node) => (node.kind === 'scan' ? [node.table] : [])))];
}

export class PlanCache {
  private readonly shelves = new LRUCache<string, Shelf[]>({ max: MOST_OUTLINES });

  /** Whether the text is known to be one SELECT. */
  knows(text: string): boolean {
    return this.shelvesFor(text).some(({ shape }) => shape.match(text));
  }

  find(text: string, run: Run): CachedPlan | undefined {
    for (const shelf of this.shelvesFor(text)) {
      const literals = shelf.shape.match(text);
      if (!literals) continue;
      const key = keyOf(shelf, run);
      const entry = shelf.entries.get(key);
      if (!entry?.kept || performance.now() > entry.trustedUntil) continue;
      const values = valuesFor(entry.kept, literals, run);
      if (!values) continue;
      return { ...entry, reading: entry.kept.template(values), drop: () => shelf.entries.delete(key) };
    }
    return undefined;
  }

  /** Records a run of a query that `source` accepted whole. `bound` is its plan before the rules. */
  learn(select: SelectStmt, context: BindContext, bound: Plan, source: Source, run: Run): void {
    const { text } = context.statement;
    if (!source.connector.template || text.length > LONGEST_TEXT) return;
    // The query names a second source, which the rules dropped for these values. Other values might need it.
    if (connectorsOf(bound).length > 1) return;
    const holes = findHoles(context.statement);
    const shelves = this.shelvesFor(text);
    let shelf = shelves.find(({ shape }) => shape.equals(holes.shape));
    if (!shelf) {
      shelf = { shape: holes.shape, openParameters: holes.openParameters, entries: new Map() };
      this.shelves.set(outlineOf(text), [shelf, ...shelves].slice(0, SHAPES_AN_OUTLINE));
    }

    const [key, tables, columns] = [keyOf(shelf, run), tablesOf(bound), outputColumns(bound)];
    const trustedUntil = performance.now() + TRUSTED_MS;
    const entry = shelf.entries.get(key);
    if (entry?.tables.length !== tables.length || tables.some((table) => !entry.tables.includes(table))) {
      const [oldest = key] = shelf.entries.keys();
      if (shelf.entries.size >= PLANS_A_SHAPE) shelf.entries.delete(oldest);
      const rows = rowsRead(pruneColumns(bound));
      const fields = columns.map(({ name, type, nullable }) => ({ name, type, nullable }));
      shelf.entries.set(key, { tables, source, columns: fields, rows, trustedUntil });
      return;
    }
    entry.trustedUntil = trustedUntil;
    if (entry.kept !== undefined) return;

    entry.kept = null;
    const open = bindOpen(select, context, holes);
    const given = open ? outputColumns(open.plan) : [];
    if (!open || !columns.every(({ type }, index) => given[index] && sameType(type, given[index].type)))
      return;
    const ids = new Set(open.placeholders.map(({ id }) => id));
    const reusesPlan =
      ids.size === 0 || isLookup(open.plan, (value) => [...columnsIn(value)].some((id) => ids.has(id)));
    const template = source.connector.template(open.plan, open.placeholders, { tables, reusesPlan });
    if (template) entry.kept = { ...open, template };
  }

  private shelvesFor(text: string): readonly Shelf[] {
    return (text.length <= LONGEST_TEXT && this.shelves.get(outlineOf(text))) || [];
  }
}
