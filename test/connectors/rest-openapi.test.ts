import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { openApi, serve } from './rest-server.js';

const responding = (schema) => `responses: { 200: { content: { application/json: { schema: ${schema} } } } }`;
const TREE = '{ $ref: "#/components/schemas/Tree" }';
const TREES = `{ type: array, items: ${TREE} }`;
const SPEC = `
openapi: 3.1.0
paths:
  /trees:
    get:
      parameters: [{ name: kind, in: query }, { name: cursor, in: query }]
      ${responding(`{ properties: { data: ${TREES}, meta: { properties: { next_cursor: { type: string } } } } }`)}
  /trees/{id}:
    parameters: [{ $ref: "#/components/parameters/id" }]
    get: { ${responding(TREE)} }
  /plantedParks/{id}/trees:
    parameters: [{ $ref: "#/components/parameters/id" }]
    get:
      parameters: [{ name: page, in: query, schema: { type: integer, minimum: 0 } }]
      ${responding(TREES)}
  /search:
    get:
      parameters: [{ name: q, in: query, required: true, schema: { type: string } }]
      ${responding(TREES)}
  /elsewhere:
    get: { ${responding('{ $ref: "other.yaml#/Tree" }')} }
  /plant:
    post: { ${responding(TREE)} }
components:
  parameters:
    id: { name: id, in: path, required: true, schema: { type: integer } }
  schemas:
    Tree:
      allOf:
        - properties: { id: { type: integer }, kind: { type: [string, "null"] } }
        - properties:
            height: { anyOf: [{ type: number }, { type: "null" }] }
            planted: { type: string, format: date }
            parent: ${TREE}
`;

const [OAK, ELM] = ['oak', 'elm'].map((kind, i) => ({ id: i + 1, kind, height: 1.5, planted: '2020-01-02' }));

function answer({ path, params }) {
  if (path === '/trees') return params.cursor ? { data: [ELM] } : { data: [OAK], meta: { next_cursor: 'c' } };
  if (path === '/plantedParks/7/trees') return [[OAK], [ELM]][params.page] ?? [];
  return path === '/trees/2' ? ELM : [OAK];
}

async function open(text = SPEC, name = 'api.yaml', tables = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'nirv-openapi-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, name), text);
  const server = await serve(answer);
  return { ...server, ...(await openApi(server.url, tables, { openapi_file: join(folder, name) })) };
}

describe('tables from an OpenAPI file', () => {
  it.each([
    ['api.yaml', SPEC],
    ['api.json', `\ufeff${JSON.stringify(parse(SPEC))}`],
  ])('reads types, filters and paging from %s', async (name, text) => {
    const api = await open(text, name);
    const types = { id: 'int8', kind: 'text', height: 'numeric', planted: 'date', parent: 'jsonb' };
    expect(await api.types('select * from api.trees limit 0')).toEqual(types);
    expect(await api.ids(`select id from api.trees where kind = 'elm'`)).toEqual([2]);
    expect(api.urls()).toEqual(['/trees?kind=elm', '/trees?kind=elm&cursor=c']);
  });

  it('makes columns of path and required parameters', async () => {
    const api = await open();
    expect(await api.rows('select kind from api.trees_by_id where id = 2')).toEqual([['elm']]);
    expect(await api.ids('select id from api.planted_parks_trees where path_id = 7')).toEqual([1, 2]);
    expect(await api.rows(`select q, kind from api.search where q = 'o'`)).toEqual([['o', 'oak']]);
    expect((await api.failure('select * from api.plant')).code).toBe('42P01');
  });

  it('lets a section amend a table', async () => {
    const api = await open(SPEC, 'api.yaml', { trees: { pagination: { style: 'none' } }, tres: {} });
    expect(await api.ids('select id from api.trees')).toEqual([1]);
    expect((await api.failure('select * from api.tres')).hint).toBe('Did you mean "trees"?');
  });

  it.each([
    [SPEC, 'refers to "other.yaml#/Tree", outside itself'],
    ['swagger: "2.0"', 'is not OpenAPI 3'],
    ['a: [', 'is not valid JSON or YAML'],
  ])('names what it cannot use (%#)', async (text, message) => {
    expect((await (await open(text)).failure('select * from api.elsewhere')).message).toContain(message);
  });
});
