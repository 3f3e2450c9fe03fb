// A process that ends without `destroy()`. These run the built package.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { digestOf, ENV } from '../cli/command';

const STATEMENTS = 600;

const program = (options: string, ending: string) => `
  const { DataSource } = require('typeorm');
  const { TracingLogger } = require('typeorm-tracing');
  const logger = new TracingLogger({ slowThresholdMs: 0, ${options} });
  new DataSource({ type: 'sqljs', logger }).initialize().then(async (dataSource) => {
    for (let n = 0; n < ${STATEMENTS}; n += 1)
      await dataSource.query('SELECT name AS ${'long'.repeat(200)}' + n + ' FROM sqlite_master');
    require('node:fs').writeSync(2, 'ending');
    ${ending};
  });
`;

/** Its output, which is more than a pipe holds, is not read until it ends. */
async function started(options: string, ending: string) {
  const child = spawn(process.execPath, ['-e', program(options, ending)], { env: ENV });
  const exited = once(child, 'exit');
  await once(child.stderr, 'data');
  return { child, status: exited.then(([code]) => code) };
}

const LATER = `(level, message, fields) =>
  setImmediate(() => console.log(JSON.stringify({ message, ...fields })))`;

it.concurrent.each([
  ['its lines after a crash', "level: 'info'", 'throw new Error()', 1],
  ['its totals after process.exit()', 'queryTotals: true', 'process.exit(7)', 7],
  ['its totals when it runs out of work', `queryTotals: true, logger: ${LATER}`, '', 0],
])('writes %s, once', async (_, options, ending, code) => {
  const { child, status } = await started(options, ending);
  const { groups } = digestOf(await text(child.stdout));
  expect(groups.filter(({ sql }) => sql.includes('long')).map(({ count }) => count)).toEqual(
    Array(STATEMENTS).fill(1),
  );
  expect(await status).toBe(code);
});

it.concurrent('exits though nothing reads its output', async () => {
  const { child, status } = await started("level: 'info', queryTotals: true", 'process.exit(7)');
  expect(await status).toBe(7);
  child.stdout.destroy();
});
