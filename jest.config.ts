/** @jest-config-loader-options {"transpileOnly": true, "compilerOptions": {"module": "CommonJS", "moduleResolution": "Node10"}} */
import type { Config } from 'jest';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** The folder in node_modules that holds each TypeORM release the specs can run on. */
const TYPEORM_PACKAGES: Record<string, string> = {
  '0.3': 'typeorm',
  '1': 'typeorm-1',
  oldest: 'typeorm-oldest',
};

// Not imported: Node 24 loads this file as an ES module, and Node 20 as CommonJS.
const SUITES: Record<string, string[]> = JSON.parse(readFileSync('spec/suites.json', 'utf8'));

function choose<Value>(variable: string, name: string, choices: Record<string, Value>): Value {
  const choice = choices[name];
  if (choice !== undefined) return choice;
  throw new Error(`${variable} has "${name}"; it accepts ${Object.keys(choices).join(', ')}`);
}

function project(name: string, release: string, testMatch: string[]): Config {
  const folder = choose('SPEC_TYPEORM', release, TYPEORM_PACKAGES);
  return {
    displayName: name,
    testMatch,
    transform: { '\\.ts$': '<rootDir>/spec/jest/transform.js' },
    testEnvironment: '<rootDir>/spec/jest/environment.js',
    moduleNameMapper: {
      '^typeorm-tracing$': '<rootDir>/lib/index.ts',
      '^typeorm-tracing/(express|fastify|http|nestjs|register|testing)$': '<rootDir>/lib/$1.ts',
      '^typeorm(/.*)?$': `<rootDir>/node_modules/${folder}$1`,
    },
    modulePathIgnorePatterns: ['<rootDir>/dist/'],
    globals: { TYPEORM_RELEASE: release },
  };
}

const { SPEC_SUITE = 'quick', SPEC_TYPEORM = '0.3' } = process.env;
// Jest does not expand `<rootDir>` after a `!`.
const specs = choose('SPEC_SUITE', SPEC_SUITE, SUITES).map((entry) =>
  `${entry.replace(/\/$/, '/**/*')}.spec.ts`.replace(/^!?/, (not) =>
    not ? '!**/spec/' : '<rootDir>/spec/',
  ),
);

/** The sample's specs, by suite. It is written for TypeORM 0.3. */
const SAMPLE: Record<string, string> = {
  quick: '{shop,mistakes}',
  programs: '{scripts,telemetry}',
  all: '*',
};
const sample = SPEC_TYPEORM.split(',').includes('0.3') && SAMPLE[SPEC_SUITE];

const config: Config = {
  // It only guards against a hang, so it leaves room for a machine that is far slower.
  testTimeout: 180_000,
  // One spare, since specs also wait. More than 4 would run out of the servers' connections.
  maxWorkers: Math.min(4, availableParallelism() + 1),
  workerIdleMemoryLimit: '1GB',
  projects: [
    ...SPEC_TYPEORM.split(',').map((release) => project(`typeorm-${release}`, release, specs)),
    ...(sample
      ? [project('sample-app', '0.3', [`<rootDir>/sample-app/spec/${sample}.spec.ts`])]
      : []),
  ],
};

export default config;
