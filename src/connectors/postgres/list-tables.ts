import type { TableName } from '../../sql/plan/table.js';
import { READABLE_RELATIONS } from './describe-queries.js';
import type { Catalog } from './session.js';

/** A table goes without its schema when it is the one that its bare name finds on the search path. */
const LIST = `
  select nspname as schema, relname as name,
    place = min(place) over (partition by relname) as bare,
    has_any_column_privilege(oid, 'select') as readable
  from (
    select c.oid, n.nspname, c.relname, array_position($1::name[], n.nspname) as place
    from ${READABLE_RELATIONS}
    where n.nspname = any($1) or n.nspname not in ('pg_catalog', 'information_schema')
  ) relation
  order by place, nspname, relname`;

interface Listed {
  readonly schema: string;
  readonly name: string;
  readonly bare: boolean | null;
  readonly readable: boolean | null;
}

export async function listTables(connection: Catalog, signal: AbortSignal): Promise<TableName[]> {
  const rows = await connection.query<Listed>({ text: LIST, values: [connection.facts.schemas] }, signal);
  return rows
    .filter(({ readable }) => readable)
    .map(({ schema, name, bare }) => (bare ? { name } : { schema, name }));
}
