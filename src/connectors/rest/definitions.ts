import { resolve } from 'node:path';
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorHost } from '../contract.js';
import type { RestParameters } from './parameters.js';
import type { TableDefinition, TableSection } from './table-definition.js';

/** By table name. A table that cannot be defined throws when it is used, and leaves the others usable. */
export type Definitions = ReadonlyMap<string, () => TableDefinition>;

/** A table's own keys win over the connector's, and those over what the OpenAPI file suggests. */
export async function loadDefinitions(
  { openapi_file, pagination, cache_ttl, max_pages, max_lookups }: RestParameters,
  sections: Readonly<Record<string, TableSection>>,
  host: ConnectorHost,
): Promise<Definitions> {
  const declared = new Map(Object.entries(sections));
  const generated =
    openapi_file === undefined
      ? new Map<string, () => TableSection>()
      : await (
          await import('./openapi/generate-tables.js')
        ).generateTables(resolve(host.baseDirectory, openapi_file));

  const define = (name: string): TableDefinition => {
    const own = declared.get(name) ?? {};
    const suggested = own.path === undefined ? generated.get(name)?.() : undefined;
    const path = own.path ?? suggested?.path;
    if (path === undefined) {
      throw new NirvError(SqlState.configFileError, `table ${host.name}.${name} has no path`, {
        hint: didYouMean(name, generated.keys()) ?? 'Only a table of the OpenAPI file may leave it out.',
      });
    }
    const paging = own.pagination ?? pagination ?? suggested?.pagination ?? { style: 'link' };
    return { cache_ttl, max_pages, max_lookups, ...suggested, ...own, path, pagination: paging };
  };
  return new Map([...declared.keys(), ...generated.keys()].map((name) => [name, () => define(name)]));
}
