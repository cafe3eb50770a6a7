/** Finding what a column name refers to. */
import type { ColumnRef, Node } from 'libpg-query';
import { didYouMean, NirvError, SqlState } from '../../../sql/errors.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { shownColumns } from '../../../sql/plan/table.js';
import { bodyOf, namesOf } from '../../parser/statement.js';
import { DATABASE_NAME } from '../../server-identity.js';
import { isLoose, type Environment, type NamedExpression, type Relation } from './environment.js';

/** This query's environment, then those of the queries around it. */
export function* levelsOf(env: Environment | undefined): Generator<Environment> {
  for (let level = env; level; level = level.outer) yield level;
}

function findRelation(name: string, env: Environment, schema?: string): Relation | undefined {
  for (const { relations } of levelsOf(env)) {
    const [found, other] = relations.filter(
      (relation) =>
        (isLoose(env.context)
          ? relation.name?.toLowerCase() === name.toLowerCase()
          : relation.name === name) &&
        (schema === undefined || (!relation.aliased && relation.schema === schema)),
    );
    if (other)
      throw new NirvError(SqlState.ambiguousAlias, `table reference "${name}" is ambiguous`, {
        hint: 'Give each table an alias.',
      });
    if (found) return found;
  }
  return undefined;
}

/** Finds the FROM item that a qualified name refers to. `qualifiers` end with the table's name. */
function relationNamed(qualifiers: readonly string[], env: Environment): Relation {
  const name = qualifiers.at(-1) ?? '';
  const schema = qualifiers
    .slice(qualifiers.length > 2 && qualifiers[0] === DATABASE_NAME ? 1 : 0, -1)
    .join('.');
  const found = findRelation(name, env, schema || undefined);
  if (found) return found;
  const known = [...levelsOf(env)].flatMap(({ relations }) =>
    relations.flatMap((relation) => relation.name ?? []),
  );
  throw new NirvError(SqlState.undefinedTable, `missing FROM-clause entry for table "${name}"`, {
    hint: didYouMean(name, known),
  });
}

export function visibleColumns(relations: readonly Relation[]): NamedExpression[] {
  return relations.flatMap((relation) => (relation.joined ? [] : relation.columns));
}

export function findColumn(
  name: string,
  columns: readonly NamedExpression[],
  anyCase = false,
): Expression | undefined {
  const [found, other] = columns.filter((column) =>
    anyCase ? column.name.toLowerCase() === name.toLowerCase() : column.name === name,
  );
  if (other)
    throw new NirvError(SqlState.ambiguousColumn, `column reference "${name}" is ambiguous`, {
      hint: 'Qualify it with its table.',
    });
  return found?.expression;
}

/**
 * Whether a name with no exact match may match in another case. Files and other databases keep capitals, which
 * PostgreSQL folds away in an unquoted name.
 */
function ignoresCase(name: string, { context }: Environment): boolean {
  return isLoose(context) || name === name.toLowerCase();
}

function findUnqualified(name: string, env: Environment, anyCase = false): Expression | undefined {
  for (const { relations } of levelsOf(env)) {
    const found = findColumn(name, visibleColumns(relations), anyCase || isLoose(env.context));
    if (found) return found;
  }
  return undefined;
}

function noColumn(name: string, relations: readonly Relation[]): NirvError {
  const labels = relations.flatMap(({ label }) => label ?? []);
  const names = relations.flatMap(({ columns }) => columns.map((column) => column.name));
  return new NirvError(
    SqlState.undefinedColumn,
    `column "${name}" does not exist${labels.length > 0 ? ` in ${labels.join(' or ')}` : ''}`,
    {
      hint: didYouMean(name, names),
    },
  );
}

/** The columns behind `*`, `t.*`, or a table's name used as a value. */
export function wholeRow(node: Node | undefined, env: Environment): readonly NamedExpression[] | undefined {
  const names = namesOf(bodyOf(node, 'ColumnRef')?.fields);
  const [last, qualifier] = names.toReversed();
  if (last === undefined) return undefined;
  if (isStar(node)) {
    if (qualifier !== undefined) return shownColumns(relationNamed(names.slice(0, -1), env).columns);
    if (env.relations.length === 0)
      throw new NirvError(SqlState.syntaxError, 'SELECT * with no tables specified is not valid');
    return shownColumns(visibleColumns(env.relations));
  }
  const relation =
    qualifier === undefined && !isLoose(env.context) && !findUnqualified(last, env)
      ? findRelation(last, env)
      : undefined;
  return !relation || relation.scalar ? undefined : shownColumns(relation.columns);
}

export function isStar(node: Node | undefined): boolean {
  return bodyOf(bodyOf(node, 'ColumnRef')?.fields?.at(-1), 'A_Star') !== undefined;
}

export function bindColumn({ fields }: ColumnRef, env: Environment): Expression {
  const [name = '', qualifier] = namesOf(fields).toReversed();
  if (qualifier !== undefined) {
    const relation = relationNamed(namesOf(fields).slice(0, -1), env);
    const found =
      findColumn(name, relation.columns) ?? findColumn(name, relation.columns, ignoresCase(name, env));
    if (found) return found;
    throw noColumn(name, [relation]);
  }
  const { aliases = [], aliasesFirst } = env.clause;
  const alias = aliases.find((each) => each.name.toLowerCase() === name.toLowerCase())?.expression;
  const found =
    (aliasesFirst?.(name) ? alias : undefined) ??
    findUnqualified(name, env) ??
    alias ??
    findRelation(name, env)?.columns[0]?.expression ??
    findUnqualified(name, env, ignoresCase(name, env));
  if (found) return found;
  throw noColumn(name, env.relations.length > 0 ? env.relations : (env.outer?.relations ?? []));
}
