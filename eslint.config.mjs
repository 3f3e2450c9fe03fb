import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import imports from './.ci/eslint/imports.mjs';

/** The layout of docs/architecture.md. A part of lib/ imports only from the rows above its own. */
const ROWS = [
  ['runtime'],
  ['sql', 'caller'],
  ['privacy'],
  ['context'],
  ['records'],
  ['typeorm', 'http'],
  ['detectors', 'plans', 'totals'],
  ['outputs/conventions'],
  ['outputs/logs', 'outputs/traces', 'outputs/metrics'],
  ['setup'],
  ['span-subscriber.ts'],
  ['tracing-logger.ts', 'instrument.ts'],
  ['frameworks', 'testing', 'register'],
  ['index.ts', 'express.ts', 'fastify.ts', 'http.ts', 'nestjs.ts', 'testing.ts', 'register.ts'],
  ['digest/reading'],
  ['digest'],
  ['viewer'],
  ['cli'],
];

export default defineConfig(
  { ignores: ['**/dist/', 'coverage/'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['**/*.{js,cjs,mjs}'],
    rules: { 'no-undef': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['lib/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { imports },
    rules: {
      'imports/no-cycle': 'error',
      'imports/layout': ['error', ROWS],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'TSModuleDeclaration[id.value=/^\\./]',
          message: "No module augments another's types.",
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
    },
  },
  {
    files: ['spec/**', '**/*.spec.ts'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
);
