/** Keeps each workload's latest report, and writes them all into docs/performance.md. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import type { Report } from '../workload.js';
import { drawChart } from './chart.js';
import { describeMachine, findingsTable } from './tables.js';

const KEPT = new URL('../../.cache/bench-reports/', import.meta.url);
const PAGE = new URL('../../docs/performance.md', import.meta.url);
const CHART = new URL('performance.svg', PAGE);

export async function keepReport(name: string, report: Report): Promise<void> {
  await mkdir(KEPT, { recursive: true });
  await writeFile(new URL(`${name}.json`, KEPT), JSON.stringify({ ...report, machine: describeMachine() }));
}

/** The page marks the place of each table with `<!-- NAME -->` before it and `<!-- end -->` after. */
function withTable(page: string, name: string, table: string): string {
  const place = new RegExp(`(?<=<!-- ${name} -->\n).*?(?=<!-- end -->)`, 's');
  if (!place.test(page)) throw new Error(`docs/performance.md has no place for ${name}`);
  return page.replace(place, () => `\n${table}\n\n`);
}

export async function writePage(names: readonly string[]): Promise<void> {
  let page = await readFile(PAGE, 'utf8');
  const findings = [];
  for (const name of names) {
    const kept = await readFile(new URL(`${name}.json`, KEPT), 'utf8').catch((cause) => {
      throw new Error(`the page needs every workload, and ${name} has not been run`, { cause });
    });
    const report: Report & { machine: string } = JSON.parse(kept);
    if (report.machine !== describeMachine()) throw new Error(`${name} was last run on ${report.machine}`);
    page = withTable(page, name, report.table);
    findings.push(...report.findings);
  }
  await writeFile(PAGE, withTable(page, 'targets', findingsTable(findings)));
  await writeFile(CHART, drawChart(findings));
}
