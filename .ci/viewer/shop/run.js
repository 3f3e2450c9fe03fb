// Runs the application on PostgreSQL with its output piped to the viewer, and sends it requests.
const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const { join } = require('node:path');
const { Client } = require('pg');
const { startViewer } = require('../../../spec/cli/command');
const { startPostgres } = require('../../../spec/servers');
const { eventually } = require('../tab');

const ROOT = join(__dirname, '..');
const MISTAKES = ['GET /spending', 'GET /admin/spending', 'GET /customers', 'GET /orders'];
const REQUESTS = [
  ...[1, 2, 3].flatMap(() => [...MISTAKES, 'POST /orders/import']),
  ...['GET /spending/mended', 'GET /health', 'POST /checkout', 'POST /users', 'GET /users/0'],
  ...['GET /export', 'POST /visits'],
];

const PLANS = { level: 'info', parameters: 'all', explain: { afterMs: 0, maxPerMinute: 100 } };
const RUNS = { info: { level: 'info' }, warn: {}, plans: PLANS };

async function connect(url) {
  const client = new Client(url);
  await client.connect();
  return client;
}

async function visit(url, options, viewer) {
  const app = fork(join(__dirname, 'app.js'), [JSON.stringify({ url, options })], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const findings = [];
  app.stdout.pipe(viewer.child.stdin);
  app.on('message', ({ finding }) => finding && findings.push(finding));
  const exited = once(app, 'close');
  const told = (name) =>
    new Promise((resolve, reject) => {
      app.on('message', (message) => message[name] && resolve(message[name]));
      void exited.then(() => reject(new Error('The application has ended')));
    });
  app.setMaxListeners(0);
  const port = await told('port');
  for (const [index, name] of REQUESTS.entries()) {
    const [method, path] = name.split(' ');
    const client = new AbortController();
    const headers = { 'x-tenant': index === 0 ? 'globex' : 'acme', 'x-request-id': 'r-17' };
    const handled = told('isHandled');
    const asked = fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      headers,
      signal: client.signal,
    });
    if (path === '/export') await told('isWaiting').then(() => client.abort());
    await Promise.all([handled, path === '/export' ? asked.catch(() => {}) : asked]);
  }
  app.send('stop');
  await told('isDone');
  await eventually(async () => assert.equal((await viewer.ask('overview')).isLive, false));
  return findings;
}

/** Gives, under each name of `RUNS`, its viewer, a client of its database and what `onFinding` saw. */
async function runShop() {
  const { POSTGRES_URL } = process.env;
  const server = POSTGRES_URL ? { url: POSTGRES_URL, stop() {} } : await startPostgres();
  const admin = await connect(server.url);
  const cleanUps = [() => server.stop(), () => admin.end()];
  const shop = {
    async stop() {
      for (const cleanUp of cleanUps.reverse()) await cleanUp();
    },
  };
  try {
    for (const [name, options] of Object.entries(RUNS)) {
      const database = `viewer_${randomBytes(6).toString('hex')}`;
      await admin.query(`CREATE DATABASE ${database}`);
      cleanUps.push(() => admin.query(`DROP DATABASE ${database} WITH (FORCE)`));
      const url = Object.assign(new URL(server.url), { pathname: database }).href;
      const [viewer, client] = [await startViewer(['--root', ROOT]), await connect(url)];
      cleanUps.push(viewer.stop, () => client.end());
      shop[name] = { viewer, client, findings: await visit(url, options, viewer) };
    }
  } catch (error) {
    await shop.stop();
    throw error;
  }
  return shop;
}

module.exports = { REQUESTS, ROOT, runShop };
