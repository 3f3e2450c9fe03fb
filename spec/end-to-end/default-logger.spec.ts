import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

const program = (isTerminal: boolean, repeats = 1) => `
  process.stdout.isTTY = ${isTerminal};
  const { DataSource } = require('typeorm');
  const { runWithContext, TracingLogger } = require('typeorm-tracing');
  const logger = new TracingLogger({ level: 'info', slowThresholdMs: 0 });
  new DataSource({ type: 'sqljs', logger }).initialize().then(async (dataSource) => {
    for (let n = 0; n < ${repeats}; n += 1) {
      await runWithContext({ requestId: 'r1' }, () => dataSource.query('SELECT name FROM sqlite_master LIMIT 1'));
      await new Promise(setImmediate);
    }
    console.error('finished');
  });
`;

function lineOf(isTerminal: boolean, variables = {}) {
  const env = { ...process.env, NO_COLOR: undefined, TERM: 'xterm', ...variables };
  const { stdout, stderr } = spawnSync(process.execPath, ['-e', program(isTerminal)], {
    env,
    encoding: 'utf8',
  });
  expect(stderr).toBe('finished\n');
  return stdout.split('\n').find((line) => line.includes('sqlite_master'));
}

it('writes JSON to a pipe', () => {
  expect(JSON.parse(lineOf(false))).toMatchObject({
    level: 'info',
    message: 'query',
    sql: 'SELECT name FROM sqlite_master LIMIT ?',
    requestId: 'r1',
    timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
  });
});

it('writes a coloured, readable line to a terminal', () => {
  expect(lineOf(true)).toContain('\x1b[32minfo \x1b[0m \x1b[1mquery\x1b[0m');
});

it('leaves the colours out under NO_COLOR', () => {
  expect(lineOf(true, { NO_COLOR: '1' })).toMatch(
    /^[\d:.]{12} info {2}query [\d.]+ ms SELECT name FROM sqlite_master LIMIT \? table=sqlite_master [ -~]*requestId=r1$/,
  );
});

it('lets the application run on when the reader of its output goes away', async () => {
  const child = spawn(process.execPath, ['-e', program(false, 500)]);
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  child.stdout.destroy();
  const [code] = await once(child, 'close');
  expect(code).toBe(0);
  expect(stderr.match(/Writing to stdout failed|finished/g)).toEqual([
    'Writing to stdout failed',
    'finished',
  ]);
});

it('drops and counts the lines that nobody reads, beyond 16 MB', async () => {
  const flood = `
    const logger = new (require('typeorm-tracing').TracingLogger)();
    const text = 'x'.repeat(1000);
    (async () => {
      for (let n = 0; n < 20_000; n += 1) {
        logger.info('own', { text });
        if (n % 100 === 99) await new Promise(setImmediate);
      }
      console.error('waiting', process.stdout.writableLength);
    })();
  `;
  const child = spawn(process.execPath, ['-e', flood]);
  let stderr = '';
  while (!/waiting \d+\n/.test(stderr)) stderr += (await once(child.stderr, 'data'))[0];
  expect(Number(/waiting (\d+)/.exec(stderr)[1])).toBeLessThan(16 * 1024 * 1024 + 2000);
  expect(stderr.match(/lines are being dropped/g)).toHaveLength(1);

  const lines = (await text(child.stdout)).trimEnd().split('\n');
  const { message, count } = JSON.parse(lines.pop());
  expect([message, lines.length + count]).toEqual(['lines dropped', 20_000]);
});
