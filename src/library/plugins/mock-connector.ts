import { check } from '../../config/check.js';
import { InvalidConfig, type Problem } from '../../config/problems.js';
import { readContext } from '../../connectors/conformance/reading.js';
import { toColumn, toField } from '../../connectors/custom/columns.js';
import type { Connector } from '../../connectors/custom/plugin.js';
import { MockConnector } from '../../connectors/mock/mock-connector.js';
import { mockParameters } from '../../connectors/mock/parameters.js';

/** The Mock connector under the plug-in contract. It takes the `parameters` of docs/connectors/mock.md. */
export function mockConnector(parameters: Readonly<Record<string, unknown>> = {}): Connector {
  const problems: Problem[] = [];
  const checked = check(mockParameters, parameters, [], problems);
  if (!checked) throw new InvalidConfig(problems, 'mockConnector');
  const mock = new MockConnector('mock', checked);
  return {
    listTables: async (context) => (await mock.listTables(context)).map(({ name }) => name),
    async describe(name, context) {
      const table = await mock.describe({ path: [name], options: {} }, context);
      return table && { columns: table.columns.map(toColumn), estimatedRows: table.estimatedRows };
    },
    scan({ table, columns }, context) {
      const fields = columns.map(toField);
      return mock.scan({ name: table, columns: fields }, fields, readContext(context));
    },
    check: (context) => mock.check(context),
  };
}
