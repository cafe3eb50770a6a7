import assert from 'node:assert/strict';
import { fixture } from './fixture.js';
import { assertSameRows, readContext } from './reading.js';
import type { Subject } from './subject.js';
import { assertColumns, make, requestFor, Trial, type Check } from './trial.js';

const PLAIN = fixture('conformance_plain', { name: 'text', n: 'int4' }, [
  ['ash', '10'],
  ['birch', null],
  [null, '30'],
]);

const TABLE_NAMES = ['Mixed Case', 'select', `it's "quoted"`, 'back`tick', 'größe', 'with.dot', 'per%cent'];
const COLUMN_NAMES = [
  'Mixed Case',
  'order',
  `it's`,
  'say "hi"',
  'back`tick',
  'größe',
  'a.b',
  'why?',
  '$1',
  'a\\b',
  '-- x',
];

const ALWAYS: readonly Check[] = [
  {
    title: 'lists a table under a name that describes it',
    fixture: PLAIN,
    async run({ connector, table, expected }) {
      const listed = await connector.listTables(readContext());
      const matches = listed.filter(({ name }) => name === table.name || name === expected.name);
      assert.equal(matches.length, 1, `${table.name} must be listed once`);
      for (const { schema, name } of matches) {
        const path = schema === undefined ? [name] : [schema, name];
        const found = await connector.describe({ path, options: {} }, readContext());
        assert.deepEqual(found?.columns, table.columns);
      }
    },
  },
  { title: 'describes and scans a table', fixture: PLAIN, run: (trial) => trial.assertTable() },
  {
    title: 'describes a missing table as undefined',
    fixture: PLAIN,
    async run({ connector }) {
      const names = [
        'conformance_absent',
        'conformance_plai_',
        'conformance%',
        `x' or '1'='1`,
        'no_schema.conformance_plain',
        'constructor',
      ];
      for (const name of names)
        assert.equal(await connector.describe(requestFor(name), readContext()), undefined, name);
    },
  },
  {
    title: 'describes an unchanged table as before',
    fixture: PLAIN,
    async run({ subject, connector, request, expected, table }) {
      await (await Trial.start(subject, connector, { request, expected }, table)).assertTable();
    },
  },
  {
    title: 'gives just the columns asked for, in that order',
    fixture: PLAIN,
    async run(trial) {
      for (const names of [['name'], ['n'], ['n', 'id'], ['n', 'name', 'id']]) {
        const positions = names.map((name) => PLAIN.fields.findIndex((field) => field.name === name));
        const rows = await trial.read(
          {},
          names.map((name) => trial.column(name)),
        );
        assertSameRows(
          rows,
          trial.expected.rows.map((row) => positions.map((index) => row[index] ?? null)),
        );
      }
    },
  },
];

const EMPTY: Check = {
  title: 'scans an empty table',
  fixture: fixture('conformance_empty', { name: 'text' }, []),
  async run(trial) {
    // A source that infers types has nothing to infer them from, so only the names are held to.
    assert.deepEqual(
      trial.table.columns.map(({ name }) => name),
      ['id', 'name'],
    );
    await trial.assertRows();
  },
};

const ALTERED: Check = {
  title: 'notices an altered table, though given its previous description',
  fixture: fixture('conformance_altered', { a: 'int4' }, [['7']]),
  async run({ subject, connector, table, expected }) {
    assertColumns(table, expected.fields);
    let previous = table;
    const changes = [
      fixture(expected.name, { a: 'text' }, [['seven']]),
      fixture(expected.name, { a: 'text', b: 'int4' }, [['eight', '8']]),
      fixture(expected.name, { a: 'text', renamed: 'int4' }, [['nine', '9']]),
      fixture(expected.name, { renamed: 'int4' }, [['10']]),
    ];
    for (const changed of changes) {
      const trial = await Trial.start(subject, connector, await make(subject, changed), previous);
      await trial.assertTable();
      previous = trial.table;
    }
  },
};

const AWKWARD_TABLES = TABLE_NAMES.map((name): Check => ({
  title: `reads a table named ${name}`,
  fixture: fixture(name, { name: 'text' }, [[`in ${name}`]]),
  run: (trial) => trial.assertTable(),
}));

const AWKWARD_COLUMNS: Check = {
  title: 'reads columns with awkward names',
  fixture: fixture('conformance_names', Object.fromEntries(COLUMN_NAMES.map((name) => [name, 'text'])), [
    COLUMN_NAMES.map((_, index) => `value ${index}`),
  ]),
  run: (trial) => trial.assertTable(),
};

export function tableChecks({ lacks = [] }: Subject): Check[] {
  return [
    ...ALWAYS,
    ...(lacks.includes('empty tables') ? [] : [EMPTY]),
    ...(lacks.includes('altered tables') ? [] : [ALTERED]),
    ...(lacks.includes('awkward table names') ? [] : AWKWARD_TABLES),
    ...(lacks.includes('awkward column names') ? [] : [AWKWARD_COLUMNS]),
  ];
}
