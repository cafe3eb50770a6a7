/** The layer check: `npm run layers`. A folder of src may import only those in later rows. */
const LAYERS = [
  ['cli', 'library', 'index.ts'],
  ['config'],
  ['protocol'],
  ['engine'],
  ['connectors', 'security'],
  ['sql'],
];

const within = (names) => `^src/(${names.join('|')})(/|$)`;

export default {
  forbidden: [
    ...LAYERS.slice(1).map((layer, above) => ({
      name: 'imports-run-down',
      from: { path: within(layer) },
      to: { path: within(LAYERS.slice(0, above + 1).flat()) },
    })),
    {
      name: 'every-folder-has-a-layer',
      from: {},
      to: { path: '^src/', pathNot: within(LAYERS.flat()) },
    },
    { name: 'no-cycles', from: {}, to: { circular: true } },
    {
      name: 'security-stands-apart-from-connectors',
      from: { path: '^src/security/' },
      to: { path: '^src/connectors/' },
    },
    {
      name: 'the-engine-has-one-door',
      from: { pathNot: '^src/engine/' },
      // Checking a config parses its views and policies, and must not load the whole engine for that.
      to: { path: '^src/engine/', pathNot: '^src/engine/(index|parser/view|server-identity)\\.ts$' },
    },
    {
      name: 'shared-sql-imports-no-dialect',
      from: { path: '^src/sql/', pathNot: '^src/sql/dialects/' },
      to: { path: '^src/sql/dialects/' },
    },
    {
      name: 'only-the-registry-names-a-connector',
      from: { pathNot: '^src/(connectors/(registry\\.ts|[^/]+/)|library/plugins/)' },
      to: { path: '^src/connectors/[^/]+/', pathNot: '^src/connectors/sql/' },
    },
    {
      name: 'no-connector-imports-another',
      from: { path: '^src/connectors/([^/]+)/' },
      to: { path: '^src/connectors/[^/]+/', pathNot: '^src/connectors/($1|sql|http)/' },
    },
    {
      name: 'no-protocol-imports-another',
      from: { path: '^src/protocol/([^/]+)/' },
      to: { path: '^src/protocol/[^/]+/', pathNot: '^src/protocol/($1|catalog|http|mcp|results)/' },
    },
    {
      name: 'source-stands-alone',
      from: {},
      to: { path: '^(test|bench|scripts|examples)/' },
    },
    {
      name: 'no-development-package',
      from: {},
      to: { dependencyTypes: ['npm-dev', 'npm-no-pkg'], dependencyTypesNot: ['type-only'] },
    },
  ].map((rule) => ({ severity: 'error', ...rule })),
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
