// Serves 1,000 requests at once with only the two lines, and prints what became of their statements.
// Each statement names its request in an alias, so that a line shows whose it really is.
const [folder, options, sdk] = process.argv.slice(2);
const serverSpans = [];
if (sdk === 'with an SDK') {
  const { registerInstrumentations } = require('@opentelemetry/instrumentation');
  const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
  const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
  const onEnd = ({ kind, attributes }) => kind === 1 && serverSpans.push(attributes);
  new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();
  const http = new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true });
  registerInstrumentations({ instrumentations: [http] });
}

const Module = require('node:module');
const resolve = Module._resolveFilename;
Module._resolveFilename = (name, ...rest) => resolve(name === 'typeorm' ? folder : name, ...rest);

const { EventEmitter, once } = require('node:events');
const { createServer } = require('node:http');
const { connect } = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { DataSource } = require('typeorm');
const { currentContext, SpanSubscriber, TracingLogger } = require('typeorm-tracing');
const { WebSocketServer } = require('ws');

const SOCKETS = 1000;

const head = (id, more = '') =>
  `POST /${id} HTTP/1.1\r\nHost: a\r\nX-Request-Id: ${id}\r\n${more}\r\n`;
const UPGRADE =
  'Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n' +
  'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n';
/** A text frame with a mask of zeros. */
const frame = (text) => Buffer.from([0x81, 0x80 | text.length, 0, 0, 0, 0, ...Buffer.from(text)]);

async function main() {
  const lines = [];
  const logger = new TracingLogger({
    logger: (_, message, { sql, requestId, queries, status }) =>
      lines.push({ message, alias: sql?.split(' AS ')[1], requestId, queries, status }),
    ...{ level: 'info', slowThresholdMs: 0, stillRunningMs: 0, heldConnectionMs: 0 },
  });
  const dataSource = new DataSource({
    ...JSON.parse(options),
    logger,
    subscribers: [SpanSubscriber],
  });
  await dataSource.initialize();
  await dataSource.transaction((manager) => manager.query('SELECT 1'));
  lines.length = 0;

  let running = 0;
  const arrived = new Set();
  const arrivals = new EventEmitter();
  const watched = [];
  const run = (alias) => {
    running += 1;
    return dataSource.query(`SELECT 1 AS ${alias}`).finally(() => (running -= 1));
  };
  const server = createServer(
    { keepAliveTimeout: 0, requestTimeout: 0 },
    async (request, response) => {
      const id = request.url.slice(1);
      arrived.add(id);
      arrivals.emit(id);
      watched.push(...[request, response].map((each) => new WeakRef(each)));
      units.push(new WeakRef(currentContext()));
      request.on('end', () => run(`${id}_end`)).on('error', () => {});
      response.on('close', () => run(`${id}_close`));
      running += 1;
      await run(id);
      await request.toArray().catch(() => {});
      await run(id);
      response.end('done');
      running -= 1;
    },
  );
  const units = [];
  const sockets = new WebSocketServer({ server });
  sockets.on('connection', async (socket) => {
    socket.on('message', () => run('none').then(() => socket.send('done')));
    await run('none');
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 2 * SOCKETS }), 'listening');

  async function client(n) {
    const socket = connect(server.address().port, '127.0.0.1');
    let text = '';
    socket.on('data', (data) => (text += data));
    // A thousand clients that polled would take more time than the server.
    async function until(condition) {
      while (!condition()) await once(socket, 'data');
    }
    const answers = (count) => until(() => text.split('done').length > count);
    const [first, second] = [`a${n}`, `b${n}`];
    const way = ['kept alive', 'slow body', 'hang-up', 'upgrade', 'pipelined'][n % 5];
    socket.write(head(first) + (way === 'pipelined' ? head(second) : ''));
    await answers(1);
    if (way === 'kept alive') socket.write(head(second));
    if (way === 'slow body' || way === 'hang-up') {
      socket.write(`${head(second, 'Content-Length: 2\r\n')}a`);
      await once(arrivals, second);
      if (way === 'hang-up') return socket.destroy();
      socket.write('b');
    }
    if (way === 'upgrade') {
      socket.write(head(second, UPGRADE).replace('POST', 'GET'));
      await until(() => text.includes('101 Switching'));
      socket.write(frame('hello'));
    }
    await answers(2);
    socket.destroy();
  }
  await Promise.all(Array.from({ length: SOCKETS }, (_, n) => client(n)));
  await once(server.close(), 'close');
  do await sleep(50);
  while (running > 0);

  for (let round = 0; round < 5; round++) await sleep(20).then(() => gc());
  const countKept = (references) => references.filter((each) => each.deref()).length;
  const kept = { messages: countKept(watched), units: countKept(units) };
  await dataSource.destroy();
  const totals = serverSpans.map((attributes) => attributes['typeorm.queries']);
  console.log(JSON.stringify({ lines, requests: [...arrived], kept, totals }));
}

main();
