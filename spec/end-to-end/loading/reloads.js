// Loads the package anew for each request, as a dev server does, and prints which loads stay alive.
const { once } = require('node:events');
const { createServer } = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { DataSource } = require('typeorm');

const LOADS = 6;
const loads = [];
const summaries = [];
const write = (_, message) => message === 'request summary' && summaries.push(message);

function load() {
  const exported = require('typeorm-tracing');
  const files = Object.keys(require.cache).filter((file) => /[/\\]typeorm-tracing[/\\]/.test(file));
  const part = (name) => require.cache[files.find((file) => file.endsWith(name))].exports;
  const parts = [exported.TracingLogger, part('attachment.js').Attachment, part('unit.js').Unit];
  loads.push(parts.map((each) => new WeakRef(each)));
  for (const file of files) delete require.cache[file];
  module.children.length = 0;
  return exported;
}

let dataSource;
async function reload(isUsed) {
  await dataSource?.destroy();
  const { SpanSubscriber, TracingLogger } = load();
  const logger = new TracingLogger({ logger: write, level: 'info' });
  const subscribers = [SpanSubscriber.with({ dbName: 'shop' })];
  dataSource = await new DataSource({ type: 'sqljs', logger, subscribers }).initialize();
  if (isUsed) await dataSource.query('SELECT 1');
}

async function main() {
  const server = createServer(async ({ url }, response) => {
    await (url === '/query' ? dataSource.query('SELECT 1') : reload(url === '/used'));
    // Node renews that header on a timer, which keeps one request's context for a second.
    response.sendDate = false;
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const get = (path) => fetch(`http://127.0.0.1:${server.address().port}${path}`);
  for (let n = 0; n < LOADS; n += 1) await get(n === 2 ? '/unused' : '/used');
  summaries.length = 0;
  await get('/query');
  await dataSource.destroy();
  dataSource = undefined;
  // A kept-alive socket has a listener of each load that served a request on it.
  server.closeAllConnections();
  while (await promisify(server.getConnections).call(server)) await sleep(1);
  // The timer of Node's cached `Date` header keeps a request for up to a second.
  let alive;
  for (let attempt = 0; attempt < 50 && !(alive?.length <= 2); attempt += 1) {
    await sleep(100).then(() => global.gc());
    alive = loads.flatMap((parts, at) => (parts.some((each) => each.deref()) ? at : []));
  }
  console.log(JSON.stringify({ alive, summaries: summaries.length }));
  server.close();
}

main();
