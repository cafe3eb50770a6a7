/** The suite that the built-in connectors pass, for a plug-in. */
import { typeNamed } from '../../connectors/conformance/fixture.js';
import { describeConnector as describeBuiltIn } from '../../connectors/conformance/index.js';
import { toColumn } from '../../connectors/custom/columns.js';
import { PluginConnector } from '../../connectors/custom/plugin-connector.js';
import type { Column, Connector } from '../../connectors/custom/plugin.js';
import { typeName, type Field } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';

/** From vitest, Jest, Mocha or `node:test`. Tests must run one at a time. */
export interface TestRunner {
  describe(title: string, body: () => void): unknown;
  it(title: string, body: () => Promise<void>): unknown;
}

type TextRow = Readonly<Record<string, string | null>>;

export interface Subject {
  /** Makes a table at the source, in place of any of that name. Values are as PostgreSQL prints them. */
  createTable(name: string, columns: readonly Column[], rows: readonly TextRow[]): unknown;
  /** Called for each check, after its table is made. The suite closes the connector. */
  open(): Connector | Promise<Connector>;
  /** The type that a column made as `type` is described as, or undefined if the source has no such column. */
  holds?(type: string): string | undefined;
  /** False for a value that the source cannot store, such as `NaN`. */
  holdsValue?(text: string, type: string): boolean;
  /** What the source cannot have. The suite leaves those checks out. */
  readonly lacks?: readonly (
    'altered tables' | 'empty tables' | 'awkward table names' | 'awkward column names'
  )[];
}

/** Registers the suite. Start and stop the source in the runner's own hooks, around this call. */
export function describeConnector(name: string, runner: TestRunner, subject: Subject): void {
  describeBuiltIn(name, runner, {
    async createTable(table, fields, rows) {
      const texts = rows.map((row) => toTextRow(row, fields));
      await subject.createTable(table, fields.map(toColumn), texts);
    },
    open: () => new PluginConnector(name, () => Promise.resolve(() => subject.open())),
    holds(type) {
      const held = subject.holds ? subject.holds(typeName(type)) : typeName(type);
      return held === undefined ? undefined : typeNamed(held);
    },
    holdsValue: (text, type) => subject.holdsValue?.(text, typeName(type)) ?? true,
    lacks: subject.lacks,
  });
}

function toTextRow(row: readonly Value[], fields: readonly Field[]): TextRow {
  return Object.fromEntries(
    fields.map(({ name, type }, index) => {
      const value = row[index] ?? null;
      return [name, value === null ? null : formatValue(value, type)];
    }),
  );
}
