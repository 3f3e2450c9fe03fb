import { Project } from './loading/project';

const TEST = `import { DataSource, EntitySchema } from 'typeorm';
import { instrument } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { expect, it } from 'vitest';

expect.extend(matchers);

interface Tag {
  id: number;
}
const Tag = new EntitySchema<Tag>({ name: 'Tag', columns: { id: { type: Number, primary: true } } });
const dataSource = new DataSource({ type: 'sqljs', entities: [Tag], synchronize: true });
instrument(await dataSource.initialize());

it('passes', async () => {
  const queries = await captureQueries(() => dataSource.manager.count(Tag));
  expect(queries).toHaveNoFindings();
  expect(queries).toHaveNoNPlusOne();
  expect(queries).toHaveQueryCount(1);
  expect(queries).toEqual([...queries]);
  await expect(Promise.resolve(queries)).resolves.not.toHaveAtMostQueries(0);
  // @ts-expect-error -- no such kind
  expect(() => expect(queries).toHaveNoFindings('loop')).toThrow('"kind" accepts');
});

it('fails', async () => {
  const queries = await captureQueries(async () => {
    for (let id = 1; id <= 10; id += 1) await dataSource.manager.insert(Tag, { id });
  });
  expect(queries).toHaveNoFindings('writeLoop');
});
`;

const project = new Project();
project.write('tags.test.mts', TEST);

it("runs the matchers under Vitest, and a failure names the test's line", async () => {
  const { stdout } = await project.node('node_modules/vitest/vitest.mjs', 'run', '--reporter=json');
  const line = TEST.split('\n').findIndex((text) => text.includes('insert(')) + 1;
  expect(JSON.parse(stdout).testResults[0].assertionResults).toMatchObject([
    { status: 'passed' },
    {
      status: 'failed',
      failureMessages: [expect.stringContaining(`tags.test.mts:${line}\n  writes in a loop`)],
    },
  ]);
});

it("gives the matchers types under Vitest, without Jest's", async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'node16',
    target: 'es2022',
    types: ['node'],
  };
  project.write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['tags.test.mts'] }));
  expect(await project.node(require.resolve('typescript/bin/tsc'))).toMatchObject({
    code: 0,
    stdout: '',
  });
});
