import { assert, beforeAll, expect, it } from 'vitest';
import { describeFigures } from './report.js';
import { runQueries, smallCases } from './run.js';
import { isExplained } from './verdict.js';

const WHOLE_SWEEP = 400;

/** Declares the tests of a short run. `getServers` is called once the suite's own hooks have run. */
export function describeQuickRun(getServers, { seed, queries }) {
  // The first part of a sweep is too small to show a rate, so it only has to stay within the whole sweep's count.
  const oneInAHundred = Math.max(queries, WHOLE_SWEEP) / 100;
  let result;

  beforeAll(async () => {
    const numbers = Array.from({ length: queries }, (_, number) => number);
    result = await runQueries(getServers(), { seed, numbers });
  });

  it('gives the answers that PostgreSQL gives, and no error that the manual does not list', async () => {
    const unexplained = result.failures.filter(({ hearing }) => !isExplained(hearing));
    const lines = [describeFigures(result)];
    for await (const text of smallCases(getServers(), seed, unexplained, 1)) lines.push(text);
    assert(unexplained.length === 0, lines.join('\n\n'));
  });

  it('refuses fewer than one query in a hundred', () => {
    assert(result.figures.refused < oneInAHundred, describeFigures(result));
  });

  it('is asked valid queries that return rows, span sources and ship keys', () => {
    const { invalid, withRows, federated, shipped } = result.figures;
    expect(invalid, describeFigures(result)).toBeLessThan(oneInAHundred);
    expect(withRows).toBeGreaterThan(queries * 0.7);
    expect(federated).toBeGreaterThan(queries * 0.3);
    expect(shipped).toBeGreaterThan(queries * 0.03);
  });

  // These traits depend on the worlds drawn, and the first part of a sweep has only two.
  if (queries < WHOLE_SWEEP) return;
  it('is asked queries outside UTC, with lateral left joins, and on any views that its sources have', () => {
    // A restricted world has no views: its judge applies the restrictions by changing the tables' rows.
    for (const trait of ['zoned', 'padsLateral', ...(getServers().restricted ? [] : ['onViews'])])
      expect(result.figures[trait], trait).toBeGreaterThan(queries * 0.03);
  });
}
