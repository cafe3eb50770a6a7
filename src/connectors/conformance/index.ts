/** The tests that every connector must pass. They know the contract alone, and run under any test runner. */
import type { Fixture } from './fixture.js';
import { pushdownChecks } from './pushdown-checks.js';
import { streamChecks } from './stream-checks.js';
import type { Subject } from './subject.js';
import { tableChecks } from './table-checks.js';
import { make, Trial, type Check, type Made } from './trial.js';
import { typeChecks } from './type-checks.js';

export { createConnector } from './create-connector.js';
export type { Rows, Subject } from './subject.js';

/** From vitest, Jest, Mocha or `node:test`. Tests must run one at a time. */
export interface TestRunner {
  describe(title: string, body: () => void): unknown;
  it(title: string, body: () => Promise<void>): unknown;
}

const GROUPS = { tables: tableChecks, types: typeChecks, streams: streamChecks, pushdown: pushdownChecks };

/** Registers the suite. Start and stop the source in the runner's own hooks, around this call. */
export function describeConnector(name: string, runner: TestRunner, subject: Subject): void {
  const made = new Map<Fixture, Made>();

  async function run(check: Check): Promise<void> {
    const table = made.get(check.fixture) ?? (await make(subject, check.fixture));
    made.set(check.fixture, table);
    const connector = await subject.open();
    try {
      await check.run(await Trial.start(subject, connector, table));
    } finally {
      await connector.close?.();
    }
  }

  runner.describe(`${name} conforms`, () => {
    for (const [group, checks] of Object.entries(GROUPS)) {
      runner.describe(group, () => {
        for (const check of checks(subject)) runner.it(check.title, () => run(check));
      });
    }
  });
}
