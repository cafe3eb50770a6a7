import { readFile } from 'node:fs/promises';
import ts from 'typescript';
import { expect, it } from 'vitest';

/** Types too, which an import would not show. */
async function exportsOf(name) {
  const text = await readFile(new URL(`../../src/library/plugins/${name}.ts`, import.meta.url), 'utf8');
  const { statements } = ts.createSourceFile(name, text, ts.ScriptTarget.Latest);
  return statements.flatMap((each) => each.exportClause.elements.map((element) => element.name.text)).sort();
}

it.each([
  ['connector', 'Column Connector Context NirvError Plugin Row Scan Settings Table toBatches'],
  ['testing', 'Subject TestRunner describeConnector mockConnector'],
])('nirv/%s exports just what it has promised to keep', async (name, promised) => {
  expect(await exportsOf(name)).toEqual(promised.split(' '));
});
