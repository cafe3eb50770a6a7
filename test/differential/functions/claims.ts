/** Which dialects claim an entry, and whether a run reached what they claim. */
import { isInternal, render } from '../../../src/sql/functions/definition.js';
import { definitionsNamed } from '../../../src/sql/functions/table.js';
import { parseTypeName } from '../../../src/sql/types/sql-type.js';
import { mysqlDialect } from '../../../src/sql/dialects/mysql/index.js';
import { sqliteDialect } from '../../../src/sql/dialects/sqlite/index.js';

const DIALECTS = { mysql: mysqlDialect({ mariadb: true }), sqlite: sqliteDialect };

/** A rendering that is shared by several types claims nothing for those that its dialect never computes with. */
export function computes(dialect, { args }) {
  return args.every(({ type }) => DIALECTS[dialect]?.computes(parseTypeName(type)) ?? true);
}

/** `place` is a dialect, or `javascript`. Macros claim nothing themselves. */
export function claims(definition, place) {
  if (definition?.kind !== 'scalar' && definition?.kind !== 'aggregate') return false;
  // A volatile call is never folded, and one with no arguments always is.
  if (place === 'javascript')
    return definition.kind === 'scalar' && !(definition.volatile && definition.duckdb);
  if (definition.kind === 'scalar' && definition.parameters.length === 0 && !definition.volatile)
    return false;
  if (place === 'postgres' && definition.postgres === undefined)
    return !isInternal(definition.name) && !definition.volatile;
  return Boolean(definition[place]);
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
  const original = { ...definition };
  if (claims(definition, 'javascript'))
    definition.evaluate = (...args) => (reached.add('javascript'), original.evaluate(...args));
  if (claims(definition, 'duckdb')) {
    definition.duckdb = (call) => {
      const sql = render(original.duckdb, call);
      if (sql !== undefined) reached.add('duckdb');
      return sql;
    };
  }
  return () => Object.assign(definition, original);
}

/** Every call of a definition in a plan. */
export function callsIn(node, definition, found = new Set()) {
  if (typeof node !== 'object' || node === null) return found;
  if (node.function === definition) found.add(node);
  for (const [key, child] of Object.entries(node))
    if (!['function', 'table', 'type', 'values'].includes(key)) callsIn(child, definition, found);
  return found;
}
