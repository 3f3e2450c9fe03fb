import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import request from 'supertest';
import { plainEnv } from '../demo/plain-env';
import { missingFrom, SCENES } from '../demo/scenes';

const root = join(__dirname, '..', '..');

/** Runs a script of package.json as npm would, but as a direct child, so that it can be signalled. */
function script(name, env = {}) {
  const [program, ...args] = require('../../package.json').scripts[name].split(' ');
  expect(program).toBe('node');
  return spawn(process.execPath, args, { cwd: root, env: { ...plainEnv(), ...env } });
}

async function outcomeOf(child) {
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { stdout, stderr, code };
}

describe('npm run demo', () => {
  let demo;
  beforeAll(async () => {
    const foreign = { DATABASE_URL: 'not-for-the-demo:', OTEL_SDK_DISABLED: 'true' };
    demo = await outcomeOf(script('demo', foreign));
  });

  it("shows every scene and exits by itself, whatever the shell's own settings", () => {
    expect(demo).toMatchObject({ code: 0, stderr: '' });
    for (const { title } of SCENES) expect(demo.stdout).toContain(title);
  });

  it.each([
    /info +query [\d.]+ ms rows=8 sample-app\/routes\/products\.ts:\d+|slow query.*products\.ts/,
    /error query failed .*users\.ts:\d+/,
    /warn +slow query .*reports\.ts:\d+/,
    /warn +n\+1 queries .*count=6.*reports\.ts:\d+/,
    /what +join explosion\n.*\n +where +\S+mistakes\.ts:\d+\n +cost +7,500 rows.*\n +fix +Set `rel/,
    /Add `@Index\(\['post'\]\)` to the Comment entity/,
    /└─ insert User +[\d.]+ ms [·█]{30}$/m,
    /└─ payments: POST \/charges +[\d.]+ ms [·█]{30}$/m,
    /└─ find User +[\d.]+ ms [·█]{30} not found$/m,
  ])('prints %s', (pattern) => expect(demo.stdout).toMatch(pattern));

  it('ends with the digest of its run, and the command that opens it', () => {
    expect(demo.stdout).toMatch(
      /statements took .*\(\d+ requests\).*the costliest first.*Fix: .*npx typeorm-tracing view demo\.log\n$/s,
    );
  });

  it('writes no colours to a pipe', () => expect(demo.stdout).not.toContain('\x1b'));

  it('fails, and says what is missing, when the shop traces no query', async () => {
    const preload = JSON.stringify(join(__dirname, 'without-subscriber.js'));
    const { code, stderr } = await outcomeOf(
      script('demo', { NODE_OPTIONS: `--require ${preload}` }),
    );
    expect(code).toBe(1);
    expect(stderr).toContain('An insert: a span "insert User"');
  });

  it.each(SCENES)('does not take silence for "$title"', (scene) => {
    const missing = missingFrom(scene, { status: 0, lines: [], spans: [] });
    expect(missing.filter((what) => !what.startsWith('status'))).not.toEqual([]);
  });
});

describe('npm start', () => {
  it('serves a shop that can check out, and ends both services on SIGTERM', async () => {
    const child = script('start');
    const closed = once(child, 'close');
    const urls = {};
    await new Promise<void>((resolve, reject) => {
      child.on('close', () => reject(new Error('npm start ended early')));
      createInterface(child.stdout).on('line', (line) => {
        const { message, url } = JSON.parse(line);
        if (url) urls[message] = url;
        if (message === 'shop listening') resolve();
      });
    });
    try {
      const order = (quantity) => ({ userId: 1, items: [{ productId: 1, quantity }] });
      await request(urls['shop listening']).post('/orders').send(order(1)).expect(201);
      await request(urls['shop listening']).post('/orders').send(order(100)).expect(402);
    } finally {
      child.kill('SIGTERM');
    }
    expect(await closed).toEqual([0, null]);
    for (const name of ['shop', 'payments']) {
      await expect(request(urls[`${name} listening`]).get('/')).rejects.toThrow('ECONNREFUSED');
    }
  });

  it('fails on a DATABASE_URL that it cannot use, without printing the URL', async () => {
    const env = { DATABASE_URL: 'oracle://shop:hunter2@127.0.0.1/shop' };
    const { code, stdout, stderr } = await outcomeOf(script('start', env));
    expect(code).toBe(1);
    expect(stderr).toContain('DATABASE_URL must start with');
    expect(stdout + stderr).not.toContain('hunter2');
  });
});
