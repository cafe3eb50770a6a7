/** Empty tables shaped like the sources', from which PostgreSQL derives its catalog. */
import { typeName } from '../../sql/types/sql-type.js';
import type { Table } from '../../sql/plan/table.js';
import { remembered } from '../../sql/plan/traverse.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { SourceDescription } from '../interface.js';
import { schemaOf } from './catalog-queries.js';

const LONGEST_NAME_BYTES = 63;
const MOST_COLUMNS = 1600;

export type Shadows = ReadonlyMap<string, string>;

function fits(name: string): boolean {
  return name !== '' && Buffer.byteLength(name) <= LONGEST_NAME_BYTES && !name.includes('\0');
}

const bodyOf = remembered(({ columns, primaryKey, isView }: Table): string | undefined => {
  const system = /^(ctid|xmin|xmax|cmin|cmax|tableoid)$/;
  if (columns.length > MOST_COLUMNS || !columns.every(({ name }) => fits(name) && !system.test(name)))
    return undefined;
  if (isView)
    return `AS SELECT ${columns.map(({ name, type }) => `NULL::${typeName(type)} AS ${quoteIdentifier(name)}`).join(', ')} WHERE false`;
  const parts = columns.map(
    ({ name, type, nullable }) => `${quoteIdentifier(name)} ${typeName(type)}${nullable ? '' : ' NOT NULL'}`,
  );
  if (primaryKey?.length) parts.push(`PRIMARY KEY (${primaryKey.map(quoteIdentifier).join(', ')})`);
  return `(${parts.join(', ')})`;
});

/** The statement that creates each object, by the words that name it in DROP. Schemas come before their tables. */
export function shadowsOf(sources: readonly SourceDescription[], notice: (message: string) => void): Shadows {
  const shadows = new Map<string, string>();
  const addSchema = (name: string): boolean => {
    const schema = `SCHEMA ${quoteIdentifier(name)}`;
    const usable = fits(name) && !/^(pg_|information_schema$)/.test(name);
    if (usable) shadows.set(schema, `CREATE ${schema}`);
    return usable;
  };
  for (const { name: source, tables } of sources) {
    addSchema(source);
    for (const table of tables) {
      const [schema, body] = [schemaOf(source, table.schema), bodyOf(table)];
      const name = `${table.isView ? 'VIEW' : 'TABLE'} ${quoteIdentifier(schema)}.${quoteIdentifier(table.name)}`;
      if (addSchema(schema) && body && fits(table.name)) shadows.set(name, `CREATE ${name} ${body}`);
      else
        notice(
          `${schema}.${table.name} is not listed: PostgreSQL's catalog cannot hold its names or so many columns`,
        );
    }
  }
  return shadows;
}

/** The statements that turn one set of shadows into another. */
export function changesBetween(old: Shadows, wanted: Shadows): string[] {
  const drops = [...old].filter(([name, sql]) => wanted.get(name) !== sql).map(([name]) => `DROP ${name}`);
  return [
    ...drops.reverse(),
    ...[...wanted].filter(([name, sql]) => old.get(name) !== sql).map(([, sql]) => sql),
  ];
}
