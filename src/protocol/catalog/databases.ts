import type { Engine, Session } from '../../engine/index.js';
import type { Table } from '../../sql/plan/table.js';
import type { Database } from './view.js';

const sourceOf = (database: string): string => database.split('.')[0] ?? '';

/**
 * Each connector, and each other schema of its source as `connector.schema`: those with these names, or all.
 * A source that is down is an error where it was asked for by name. Among all, it has no tables, and the engine leaves a warning.
 */
export async function databasesOf(
  engine: Engine,
  session: Session,
  names: readonly string[] | undefined,
  signal: AbortSignal,
  hidden: readonly string[] = [],
): Promise<Database[]> {
  const sources = session.sources
    .map(({ name }) => name)
    .filter(
      (source) => !hidden.includes(source) && (names?.some((name) => sourceOf(name) === source) ?? true),
    );
  const described = sources.length > 0 ? await session.describeSources({ sources, signal }) : [];
  // An empty listing may stand for a failure, which asking the source itself brings out.
  for (const { name, tables } of names ? described : [])
    if (tables.length === 0) await engine.listTables(name, { signal });
  const databases = described.flatMap(({ name: source, tables: listed }) => {
    const schemas = new Map<string, Table[]>([[source, []]]);
    for (const table of listed) {
      const name = table.schema === undefined ? source : `${source}.${table.schema}`;
      if (!schemas.get(name)?.push(table)) schemas.set(name, [table]);
    }
    return Array.from(schemas, ([name, tables]) => ({ name, isSystem: false, tables }));
  });
  return databases.filter(({ name }) => names?.includes(name) ?? true);
}
