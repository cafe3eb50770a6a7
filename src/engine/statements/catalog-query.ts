import { NirvError } from '../../sql/errors.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import { checkReadsOnlyCatalog, withCurrentNames } from '../catalog/catalog-queries.js';
import { oidOfParameter, readCatalogValue, typeOfOid } from '../catalog/catalog-types.js';
import type { PostgresCatalog } from '../catalog/postgres-catalog.js';
import { shadowsOf } from '../catalog/shadow-tables.js';
import type { Description, SourceDescription } from '../interface.js';
import { SERVER_DESCRIPTION } from '../server-identity.js';
import type { StatementContext } from './context.js';

/** The session's settings that a catalog query can see. */
const SHOWN_SETTING = /^(TimeZone|application_name|extra_float_digits|default_transaction_\w+|\w+\.\w+)$/;

/** Describes a query about the catalog and, unless it is only being described, runs it. */
export async function askCatalog(
  catalog: PostgresCatalog,
  sources: readonly SourceDescription[],
  context: StatementContext,
): Promise<Required<Description> & { rows: Value[][] }> {
  const { binding, signal } = context;
  const { statement, parameters, parameterTypes, user, searchPath } = binding;
  checkReadsOnlyCatalog(statement.syntax, sources, searchPath);
  const query = {
    sql: withCurrentNames(statement.text),
    parameterOids: (parameters?.map(({ type }) => type) ?? parameterTypes).map(oidOfParameter),
    parameters: parameters?.map(({ type, value }) =>
      value === null || !type ? (value as string | null) : formatValue(value, type),
    ),
    user,
    settings: {
      ...Object.fromEntries([...binding.settings].filter(([name]) => SHOWN_SETTING.test(name))),
      search_path: searchPath.map(quoteIdentifier).join(', '),
      'nirv.version': SERVER_DESCRIPTION,
      'nirv.process': String(Number(binding.variable('pg_backend_pid()')?.value)),
    },
  };
  const answer = await catalog
    .query(query, shadowsOf(sources, context.notice), signal)
    .catch((error: unknown) => {
      if (!(error instanceof NirvError) || error.position === undefined) throw error;
      throw new NirvError(error.code, error.message, {
        detail: error.detail,
        hint: error.hint,
        position: error.position + (statement.positionOf(statement.start) ?? 1) - 1,
      });
    });
  for (const [name, value, local] of answer.settings) binding.configure(name, value ?? undefined, local);
  const columns = answer.columns.map(({ name, oid }) => ({ name, type: typeOfOid(oid), nullable: true }));
  const rows = answer.rows.map((row) =>
    columns.map(({ type }, index) => readCatalogValue(row[index] ?? null, type)),
  );
  return {
    parameters: answer.parameterOids.map((oid, index) => parameterTypes[index] ?? typeOfOid(oid)),
    columns,
    rows,
  };
}
