import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const unusedUnlessMarked = ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }];

const DIALECT_NAME = 'Literal[value=/^(postgres|mysql|mariadb|sqlite|duckdb|trino|snowflake|flight)$/]';
const DIALECT_TESTS = [
  `BinaryExpression[operator=/^[!=]==$/] > ${DIALECT_NAME}`,
  `SwitchCase > ${DIALECT_NAME}`,
  `CallExpression[callee.property.name=/^(includes|has|startsWith)$/] > ${DIALECT_NAME}`,
  `MemberExpression[property.name='includes'] > ArrayExpression > ${DIALECT_NAME}`,
  `MemberExpression[property.name='name'][object.name='dialect']:not(TemplateLiteral > *)`,
  `MemberExpression[property.name='name'][object.property.name='dialect']:not(TemplateLiteral > *)`,
].map((selector) => ({ selector, message: 'Ask the dialect what it can do, and never for its name.' }));

export default defineConfig(
  globalIgnores(['dist', '.cache']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-unused-vars': unusedUnlessMarked },
  },
  {
    files: ['src/**/*.ts', 'studio/**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      'no-console': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      // PostgreSQL counts text in code points, which is what spreading a string gives.
      '@typescript-eslint/no-misused-spread': 'off',
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
      '@typescript-eslint/no-unused-vars': unusedUnlessMarked,
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowAny: false, allowNullish: false, allowRegExp: false },
      ],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  { files: ['src/**/*.ts'], rules: { 'no-restricted-syntax': ['error', ...DIALECT_TESTS] } },
);
