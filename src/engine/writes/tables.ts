/** CREATE TABLE, TRUNCATE and DROP TABLE. */
import type {
  CreateStmt,
  DropStmt,
  IntoClause,
  OnCommitAction,
  RangeVar,
  SelectStmt,
  TruncateStmt,
} from 'libpg-query';
import { didYouMean, NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { NewTable } from '../../sql/plan/change.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import { NUMERIC, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { describeTable, pathOf } from '../catalog/describe-table.js';
import { pathName, tableDenied } from '../catalog/guard.js';
import { batchesOf } from '../executor/row-buffers.js';
import type { GivenRows, Result } from '../interface.js';
import { bodyOf, itemsOf, namesOf } from '../parser/statement.js';
import { renamed } from '../planner/binder/from.js';
import { connectorsOf } from '../planner/context.js';
import { referenceTo, type TableReference } from '../planner/table-references.js';
import { TEMPORARY_SCHEMA } from '../server-identity.js';
import type { Source } from '../sources/sources.js';
import { bindSelect, resolveNames } from '../statements/query.js';
import { finished } from '../statements/results.js';
import { resultOf, rowsOf, writeContext, type Attempt } from './attempt.js';
import { insertRows, wholeInsert } from './insert.js';
import { checkMayCreate, checkUnrestricted, type Target } from './permissions.js';
import { bindLayout, checkColumnNames, optionsIn, type Layout } from './table-definition.js';
import { checkWritable, targetOf } from './target.js';

/** Where a new table goes, and the one that is there already. */
export interface Place extends Pick<NewTable, 'schema' | 'name'> {
  readonly source: Source;
  readonly existing?: Table;
}

/**
 * A file is also known by its name without the extension. So a new file must not take that name from another file or
 * a folder.
 */
async function checkHidesNone(source: Source, name: TableName, attempt: Attempt): Promise<void> {
  const [own, stem] = source.connector.writer?.namesFor?.(name) ?? [];
  if (stem === undefined || (attempt.access?.has('Write', source.name, [stem]) ?? true)) return;
  const other = await describeTable(source, { path: [stem], options: {} }, attempt);
  if (other && !other.madeOf?.every((names) => names.includes(own ?? '')))
    throw tableDenied(source.name, stem, 'The new file would take its name.');
}

export async function placeFor({ source: given, path }: TableReference, attempt: Attempt): Promise<Place> {
  const sources = attempt.services.sources.seenBy(attempt.access);
  const places = (given === undefined ? attempt.binding.searchPath : [given]).map((entry) =>
    entry.split('.'),
  );
  const sourceOf = ([name = '']: readonly string[]): Source =>
    name === TEMPORARY_SCHEMA ? attempt.temporary : sources.get(name);
  const place =
    places.find((each) => sourceOf(each).connector.writer) ?? (given === undefined ? undefined : places[0]);
  if (!place) {
    const hint = `Name it with its connector, as in shop.${path.join('.')}, or make it TEMPORARY.`;
    throw new NirvError(SqlState.invalidSchemaName, 'no schema has been selected to create in', { hint });
  }
  const source = checkWritable(sourceOf(place));
  const parts = [...place.slice(1), ...path];
  const name = {
    schema: parts.length > 1 ? parts.slice(0, -1).join('.') : undefined,
    name: present(parts.at(-1)),
  };
  checkMayCreate(source, name, attempt.access);
  await checkHidesNone(source, name, attempt);
  attempt.trace.add(source.name, pathName(name));
  return {
    source,
    ...name,
    existing: await describeTable(source, { path: pathOf(name), options: {} }, attempt),
  };
}

export function alreadyExists({ source, name }: Place, hint?: string): NirvError {
  return new NirvError(SqlState.duplicateTable, `table "${name}" already exists in ${source.name}`, { hint });
}

/** Where to create a table. Undefined when it exists already and IF NOT EXISTS was given. */
async function newPlace(
  relation: RangeVar,
  ifNotExists: boolean,
  onCommit: OnCommitAction | undefined,
  attempt: Attempt,
): Promise<Place | undefined> {
  if (onCommit === 'ONCOMMIT_DROP' || onCommit === 'ONCOMMIT_DELETE_ROWS')
    throw unsupported('ON COMMIT DROP or DELETE ROWS');
  if (relation.relpersistence === 'u') throw unsupported('an UNLOGGED table');
  const reference = referenceTo(relation);
  const isTemporary = relation.relpersistence === 't';
  if (isTemporary && (reference.source ?? TEMPORARY_SCHEMA) !== TEMPORARY_SCHEMA)
    throw new NirvError(SqlState.invalidTableDefinition, 'a temporary table belongs to no connector', {
      hint: 'Give only its name.',
    });
  const place = await placeFor(isTemporary ? { ...reference, source: TEMPORARY_SCHEMA } : reference, attempt);
  if (!place.existing) return place;
  if (!ifNotExists) throw alreadyExists(place);
  attempt.notice(`table "${place.name}" already exists, skipping`);
  return undefined;
}

/**
 * Creates the table, replacing any that is there, and fills it from a plan or with given rows. Returns the number of
 * rows.
 */
export async function createFilled(
  place: Place,
  layout: Layout,
  options: NewTable['options'],
  rows: Plan | GivenRows,
  attempt: Attempt,
): Promise<number> {
  const { source, schema, name, existing } = place;
  const known = source.connector.writer?.tableOptions ?? [];
  const stray = Object.keys(options).find((option) => !known.includes(option));
  if (stray !== undefined)
    throw new NirvError(
      SqlState.invalidParameterValue,
      `a table of source "${source.name}" has no option "${stray}"`,
      { hint: didYouMean(stray, known) },
    );
  const reads = 'kind' in rows && connectorsOf(rows).includes(source.name);
  const transaction = await attempt.open(source, { defines: true, reads });
  const table = await transaction.create({ ...layout, schema, name, options }, attempt, existing);
  const insert = { target: { source, table }, columns: table.columns };
  const whole = 'kind' in rows ? wholeInsert({ ...insert, plan: rows }, attempt) : undefined;
  const written = whole
    ? transaction.run(whole, writeContext(source, attempt))
    : insertRows(transaction, insert, 'kind' in rows ? rowsOf(rows, attempt) : rows, attempt);
  return (await resultOf('', insert.target, written, attempt)).rowCount ?? 0;
}

const noRows = (fields: readonly Field[]): GivenRows => ({ fields, batches: batchesOf([]) });

export async function runCreate(node: CreateStmt, attempt: Attempt): Promise<Result> {
  if (node.tablespacename ?? node.accessMethod) throw unsupported('a tablespace or an access method');
  const layout = bindLayout(node, await resolveNames([], attempt));
  const place = await newPlace(present(node.relation), node.if_not_exists ?? false, node.oncommit, attempt);
  if (place) await createFilled(place, layout, optionsIn(node.options), noRows(layout.columns), attempt);
  return finished('CREATE TABLE');
}

/**
 * The type of a new column. PostgreSQL stores a computed numeric with no fixed digits. Other sources need a precision
 * and scale, and get those that nirv knows.
 */
function storedType(type: SqlType, source: Source): SqlType {
  if (type.kind === 'array') return { ...type, element: storedType(type.element, source) };
  if (type.kind !== 'numeric' || !type.derived) return type;
  return source.connector.writer?.storesAnyNumeric ? NUMERIC : { ...type, derived: undefined };
}

export async function runCreateAs(
  into: IntoClause,
  query: SelectStmt,
  ifNotExists: boolean,
  attempt: Attempt,
): Promise<Result> {
  if (into.tableSpaceName ?? into.accessMethod) throw unsupported('a tablespace or an access method');
  const place = await newPlace(present(into.rel), ifNotExists, into.onCommit, attempt);
  if (!place) return finished('CREATE TABLE AS');
  const plan = await bindSelect(query, attempt);
  const fields = renamed(outputColumns(plan), namesOf(into.colNames), `table "${place.name}"`);
  checkColumnNames(fields);
  const columns = fields.map(({ name, type }) => ({
    name,
    type: storedType(type, place.source),
    nullable: true,
  }));
  const rowCount = await createFilled(
    place,
    { columns, unique: [] },
    optionsIn(into.options),
    into.skipData ? noRows(columns) : plan,
    attempt,
  );
  return into.skipData ? finished('CREATE TABLE AS') : { ...finished('SELECT'), rowCount };
}

/** Resolves the names, and groups their tables by source. */
async function bySource(
  relations: readonly RangeVar[],
  missingOk: boolean,
  attempt: Attempt,
): Promise<[Source, Table[]][]> {
  const binding = await resolveNames(
    relations.map((RangeVar) => ({ RangeVar })),
    attempt,
  );
  const targets = relations.flatMap((relation): Target[] => {
    try {
      const target = targetOf(relation, binding, attempt.services.sources);
      checkUnrestricted(target, 'Emptying or dropping');
      return [target];
    } catch (error) {
      const isMissing =
        error instanceof NirvError &&
        (error.code === SqlState.undefinedTable || relation.schemaname === TEMPORARY_SCHEMA);
      if (!missingOk || !isMissing) throw error;
      attempt.notice(`table "${relation.relname ?? ''}" does not exist, skipping`);
      return [];
    }
  });
  return [...new Set(targets.map(({ source }) => source))].map((source) => {
    const tables = targets.flatMap((target) => (target.source === source ? [target.table] : []));
    return [source, [...new Map(tables.map((table) => [pathOf(table).join('.'), table])).values()]];
  });
}

export async function runTruncate(
  { relations = [], restart_seqs, behavior }: TruncateStmt,
  attempt: Attempt,
): Promise<Result> {
  if (restart_seqs ?? behavior === 'DROP_CASCADE')
    throw unsupported('TRUNCATE with RESTART IDENTITY or CASCADE');
  const groups = await bySource(
    relations.flatMap((node) => bodyOf(node, 'RangeVar') ?? []),
    false,
    attempt,
  );
  for (const [source, tables] of groups)
    await (
      await attempt.open(source, { single: groups.length === 1 })
    ).truncate(tables, writeContext(source, attempt));
  return finished('TRUNCATE TABLE');
}

export async function runDrop(
  { objects = [], removeType, behavior, missing_ok }: DropStmt,
  attempt: Attempt,
): Promise<Result> {
  if (removeType !== 'OBJECT_TABLE') throw unsupported('dropping anything but a table');
  if (behavior === 'DROP_CASCADE') throw unsupported('DROP TABLE with CASCADE');
  const relations = objects.map((object): RangeVar => {
    const [relname, schemaname, catalogname] = namesOf(itemsOf(object)).reverse();
    return { relname, schemaname, catalogname, inh: true };
  });
  const groups = await bySource(relations, missing_ok ?? false, attempt);
  if (groups.length > 1 && groups.some(([source]) => source.connector.writer?.definesAlone))
    throw unsupported('dropping tables of several sources at once');
  for (const [source, tables] of groups)
    await (await attempt.open(source, { defines: true })).drop(tables, attempt);
  return finished('DROP TABLE');
}
