/** A table for each GET operation that answers with JSON. */
import { JSONB, TEXT, type SqlType } from '../../../sql/types/sql-type.js';
import { hasOneSpelling } from '../lookups.js';
import { PATH_PARAMETER, pathParameters, type Filter, type TableSection } from '../table-definition.js';
import { asList, asMapping, OpenApiDocument, type Mapping } from './document.js';
import { shapeOf, type Shape } from './shape.js';
import { suggestPagination } from './suggest-pagination.js';

const ROWS_FIELD = /^(data|items|results?|records|value|values|content|entries|rows)$/i;
const ENDS_IN_PARAMETER = /\{([^{}/]+)\}[^/]*\/?$/;

function snakeCase(text: string): string {
  const words = text.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})/gu, '_').toLowerCase();
  return words.replace(/[^\p{L}\d]+/gu, '_').replace(/^_|_$/g, '');
}

/** `/users/{id}/posts` is `users_posts`, and `/users/{id}` is `users_by_id`. */
function tableName(path: string): string {
  const last = ENDS_IN_PARAMETER.exec(path)?.[1];
  return snakeCase(path.replace(PATH_PARAMETER, '') + (last ? `_by_${last}` : '')) || 'root';
}

export async function generateTables(file: string): Promise<Map<string, () => TableSection>> {
  const document = await OpenApiDocument.read(file);
  const tables = new Map<string, () => TableSection>();
  for (const [path, value] of Object.entries(asMapping(document.root.paths))) {
    if (!path.startsWith('/')) continue;
    const item = document.resolve(value);
    const operation = asMapping(item.get);
    const responses = asMapping(operation.responses);
    const success = document.resolve(responses['200'] ?? responses['2XX'] ?? responses.default);
    const media = Object.entries(asMapping(success.content)).find(([type]) =>
      /[/+]json\b|^\*\/\*$/i.test(type),
    );
    if (!media) continue;
    let name = tableName(path);
    for (let count = 2; tables.has(name); count++) name = `${tableName(path)}_${count}`;
    const parameters = [item.parameters, operation.parameters].flatMap(asList);
    tables.set(name, () => generateTable(document, path, parameters, asMapping(media[1]).schema));
  }
  return tables;
}

/** The property that holds the rows, when the response is an envelope. */
function rowsField(document: OpenApiDocument, path: string, { properties }: Shape): string | undefined {
  if (properties.has('id')) return undefined;
  const isOneRow = ENDS_IN_PARAMETER.test(path);
  return [...properties].find(([name, schema]) => {
    const { items, properties: fields } = shapeOf(document, schema);
    if (items === undefined) return name === 'data' && fields.has('id');
    const isNamed = isOneRow
      ? name === 'data'
      : ROWS_FIELD.test(name) || tableName(path).endsWith(snakeCase(name));
    return isNamed && shapeOf(document, items).type === JSONB;
  })?.[0];
}

function scalarPaths(document: OpenApiDocument, { properties }: Shape, depth = 2): string[] {
  return [...properties].flatMap(([name, schema]) => {
    const shape = shapeOf(document, schema);
    if (shape.type !== JSONB) return [name];
    return depth > 1 ? scalarPaths(document, shape, depth - 1).map((rest) => `${name}.${rest}`) : [];
  });
}

function generateTable(
  document: OpenApiDocument,
  template: string,
  listed: readonly unknown[],
  schema: unknown,
): TableSection {
  const parameters = listed.map((parameter) => document.resolve(parameter));
  const located = (place: string): Map<string, Mapping> =>
    new Map(parameters.filter((each) => each.in === place).map((each) => [String(each.name), each]));
  const parameterType = (parameter?: Mapping): SqlType => {
    const { type } = shapeOf(document, parameter?.schema);
    return hasOneSpelling(type) ? type : TEXT;
  };

  const response = shapeOf(document, schema);
  const response_path = rowsField(document, template, response);
  const data =
    response_path === undefined ? response : shapeOf(document, response.properties.get(response_path));
  const row = data.items === undefined ? data : shapeOf(document, data.items);
  const columns = new Map(
    [...row.properties].map(([name, each]) => [name, { type: shapeOf(document, each).type }]),
  );
  if (data.items !== undefined && row.type !== JSONB) columns.set('value', { type: row.type });
  const isTyped = columns.size > 0;

  let path = template;
  for (const name of pathParameters(template)) {
    // A field of the same name is the same thing only when the path ends in it and leads to one row.
    const isOwnField = data.items === undefined && ENDS_IN_PARAMETER.exec(template)?.[1] === name;
    const own = columns.get(name);
    if (own && isOwnField && hasOneSpelling(own.type)) continue;
    const column = own ? `path_${name}` : name;
    path = path.replaceAll(`{${name}}`, `{${column}}`);
    columns.set(column, { type: parameterType(located('path').get(name)) });
  }

  const query = located('query');
  const schemas = new Map([...query].map(([name, each]) => [name, document.resolve(each.schema)]));
  const envelope = response_path === undefined ? [] : scalarPaths(document, response);
  const pagination = data.items === undefined ? undefined : suggestPagination(schemas, envelope);
  const filters = new Map<string, Filter>();
  for (const [param, parameter] of query) {
    const required = parameter.required === true;
    const own = columns.get(param);
    const matches = own !== undefined && hasOneSpelling(own.type);
    if ((!matches && !required) || (pagination && 'param' in pagination && pagination.param === param))
      continue;
    const column = own && !matches ? `query_${param}` : param;
    if (!matches) columns.set(column, { type: parameterType(parameter) });
    filters.set(column, { param, required, exact: false, max_values: 1 });
  }
  return {
    path,
    response_path,
    columns: isTyped ? Object.fromEntries(columns) : undefined,
    filters: Object.fromEntries(filters),
    pagination,
  };
}
