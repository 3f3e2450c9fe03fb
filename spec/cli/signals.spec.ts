// `npm start | typeorm-tracing ...`, and then a signal. The specs run at once, since most of them wait.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dataOf, scratch, start } from './command';
import { jsonLines, request, statement } from './lines';

const files = scratch();
const running = [];
afterAll(() => Promise.all(running.map(({ stop }) => stop())).then(files.remove));

/** More than a pipe holds, so once it is written the command is reading. */
const BANNER = `${'='.repeat(999)}\n`.repeat(1000);
const FIRST = jsonLines(request('GET /first', [statement('SELECT 1', 1)])) + BANNER;
const LAST = jsonLines(request('GET /last', [statement('SELECT 2', 1)]));

async function piped(name: string) {
  const report = join(files.folder, `${running.length}.html`);
  const command = start(name === 'view' ? ['view', '--out', report] : ['digest', '--json']);
  running.push(command);
  await command.write(FIRST);
  async function result() {
    const { status, stdout } = await command.ended;
    const digest = name === 'view' ? dataOf(report).digests.query : JSON.parse(stdout);
    return { status, requests: digest.requests };
  }
  return { ...command, report, result };
}

describe.each(['view', 'digest'])('%s', (name) => {
  it.concurrent.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ] as const)(
    "gives its result after %s, with the application's last lines",
    async (signal, status) => {
      const command = await piped(name);
      command.child.kill(signal);
      await command.write(BANNER);
      command.child.stdin.end(LAST);
      expect(await command.result()).toEqual({ status, requests: 2 });
      if (name === 'view') {
        const passedOn = `${FIRST}${BANNER}${LAST}Wrote ${command.report}\n`;
        expect(command.output() === passedOn).toBe(true);
      }
    },
  );
});

describe('when the application goes on', () => {
  it.concurrent.each(['view', 'digest'])('%s gives its result at a second Ctrl-C', async (name) => {
    const command = await piped(name);
    command.child.kill('SIGINT');
    while (!command.errors().includes('Press Ctrl-C again') && command.child.signalCode === null)
      await sleep(10);
    command.child.kill('SIGINT');
    expect(await command.result()).toEqual({ status: 130, requests: 1 });
  });

  it.concurrent('view writes its report after one SIGTERM', async () => {
    const command = await piped('view');
    command.child.kill('SIGTERM');
    expect(await command.result()).toEqual({ status: 143, requests: 1 });
  });
});

it.concurrent('diff gives no verdict on a part of a log', async () => {
  const diff = start(['diff', files.save(LAST), '-']);
  running.push(diff);
  await diff.write(FIRST);
  diff.child.kill('SIGINT');
  expect(await diff.ended).toMatchObject({ status: null, stdout: '' });
});
