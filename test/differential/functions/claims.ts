/** Which dialects claim an entry, and whether a run reached what they claim. */
import { LocalExecutor } from '../../../src/engine/executor/local-executor.js';
import { duckdbDialect } from '../../../src/sql/dialects/duckdb/index.js';
import { mysqlDialect } from '../../../src/sql/dialects/mysql/index.js';
import { postgresDialect } from '../../../src/sql/dialects/postgres/index.js';
import { sqliteDialect } from '../../../src/sql/dialects/sqlite/index.js';
import { definitionsNamed } from '../../../src/sql/functions/table.js';
import { parseTypeName } from '../../../src/sql/types/sql-type.js';
import { render } from '../../../src/sql/writer/rendering.js';

const DIALECTS = {
  duckdb: duckdbDialect(),
  postgres: postgresDialect({ utf8: true }),
  mysql: mysqlDialect({ mariadb: true }),
  sqlite: sqliteDialect,
};

export const renderingOf = (definition, place) =>
  DIALECTS[place]?.[`${definition?.kind}Rendering`]?.(definition, []);

/** A rendering that is shared by several types claims nothing for those that its dialect never computes with. */
export function computes(dialect, { args }) {
  return args.every(({ type }) => DIALECTS[dialect]?.computes(parseTypeName(type)) ?? true);
}

/** `place` is a dialect, or `javascript`. Macros claim nothing themselves. */
export function claims(definition, place) {
  if (definition?.kind !== 'scalar' && definition?.kind !== 'aggregate') return false;
  // A volatile call is never folded, and one with no arguments always is.
  if (place === 'javascript')
    return definition.kind === 'scalar' && !(definition.volatile && renderingOf(definition, 'duckdb'));
  if (definition.kind === 'scalar' && definition.parameters.length === 0 && !definition.volatile)
    return false;
  return renderingOf(definition, place) !== undefined;
}

/** Whether a macro's body names anything that a dialect claims. */
export function expandsToClaim({ body }, dialect, seen = new Set()) {
  const names = body.match(/\w+|[-+*/%|~^&#]+/g).filter((name) => !seen.has(name));
  return names
    .flatMap((name) => definitionsNamed(name))
    .some((each) =>
      each.kind === 'macro'
        ? expandsToClaim(each, dialect, new Set([...seen, ...names]))
        : claims(each, dialect),
    );
}

/** Notes in `reached` when a definition's JavaScript runs or its DuckDB rendering is written. Gives an undo. */
export function watchLocally(definition, reached) {
  const [original, { write }] = [{ ...definition }, LocalExecutor.prototype];
  if (claims(definition, 'javascript'))
    definition.evaluate = (...args) => (reached.add('javascript'), original.evaluate(...args));
  // An aggregate has no callback to fall back on, so one that was written was rendered.
  const isRendered = ({ args, type }) => {
    const call = {
      name: definition.name,
      sql: args.map(() => 'x'),
      args,
      type,
      dialect: DIALECTS.duckdb,
      callback: String,
    };
    return definition.kind === 'aggregate' || render(renderingOf(definition, 'duckdb'), call) !== undefined;
  };
  LocalExecutor.prototype.write = function (plan) {
    const sql = write.call(this, plan);
    if ([...callsIn(plan, definition)].some(isRendered)) reached.add('duckdb');
    return sql;
  };
  return () => (Object.assign(definition, original), (LocalExecutor.prototype.write = write));
}

/** Every call of a definition in a plan. */
export function callsIn(node, definition, found = new Set()) {
  if (typeof node !== 'object' || node === null) return found;
  if (node.function === definition) found.add(node);
  for (const [key, child] of Object.entries(node))
    if (!['function', 'table', 'type', 'values'].includes(key)) callsIn(child, definition, found);
  return found;
}
