// A process that ends without `destroy()`. These run the built package.
import { spawnSync } from 'node:child_process';
import { digestOf, ENV } from '../cli/command';

const program = (options: string, ending: string) => `
  const { DataSource } = require('typeorm');
  const { TracingLogger } = require('typeorm-tracing');
  const logger = new TracingLogger({ queryTotals: true, ${options} });
  new DataSource({ type: 'sqljs', logger }).initialize().then(async (dataSource) => {
    for (let n = 0; n < 3; n += 1) await dataSource.query('SELECT name FROM sqlite_master');
    ${ending};
  });
`;

const LATER = `(level, message, fields) =>
  setImmediate(() => console.log(JSON.stringify({ message, ...fields })))`;

it.each([
  ['after a crash', '', 'throw new Error()', 1],
  ['after process.exit()', '', 'process.exit(7)', 7],
  ['to an asynchronous logger when it runs out of work', `logger: ${LATER}`, '', 0],
])('writes its totals once %s', (_, options, ending, code) => {
  const { stdout, status } = spawnSync(process.execPath, ['-e', program(options, ending)], {
    env: ENV,
    encoding: 'utf8',
  });
  const { groups } = digestOf(stdout);
  expect(groups.filter(({ sql }) => sql.includes('sqlite_master'))).toMatchObject([{ count: 3 }]);
  expect(status).toBe(code);
});
