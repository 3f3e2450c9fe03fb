import { execFile } from 'node:child_process';
import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { listen } from '../http/app';
import { anyDriver, openShop, range, statementSpans, useSdk } from '../support';
import { FRAMEWORKS, loop, post, serve, UUID } from './servers';

describe.each(['with an SDK', 'without an SDK'])('the two lines, %s', (sdk) => {
  if (sdk === 'with an SDK') useSdk();

  it.each(Object.keys(FRAMEWORKS))('know each request of %s', async (name) => {
    const { start, route, status } = FRAMEWORKS[name];
    const shop = await openShop(anyDriver, { logger: { nPlusOne: { repeatAfterMs: 0 } } });
    const { call } = await start(() => loop(shop));
    const ids = range(8).map((n) => `r${n}`);
    const answers = await Promise.all(ids.map((id) => call('/orgs/1/users/2', post(id))));

    for (const answer of answers) expect(answer.headers).not.toHaveProperty('x-request-id');
    for (const id of ids) {
      const own = (message) => shop.linesOf(message).filter(({ requestId }) => requestId === id);
      const [summary, ...more] = own('request summary');
      expect([summary, more]).toMatchObject([{ method: 'POST', status, queries: 10 }, []]);
      expect(own('n+1 queries').map((line) => [line.count, line.route])).toEqual([[10, route]]);
      expect(summary.route).toBe(route);
      expect(own('query')).toHaveLength(10);
      const offsets = own('query').map(({ offsetMs }) => offsetMs);
      expect(offsets).toEqual([...offsets].sort((a, b) => a - b));
      expect(offsets[0]).toBeGreaterThan(0);
      expect(offsets.at(-1)).toBeLessThan(summary.durationMs);
      expect(statementSpans().filter((span) => span.attributes['request.id'] === id)).toHaveLength(
        sdk === 'with an SDK' ? 10 : 0,
      );
    }
    expect(shop.lines).toHaveLength(8 * 12);
  });
});

it('makes an id for each request that brings none, or an unsafe one', async () => {
  const shop = await openShop(anyDriver);
  const { call } = await FRAMEWORKS['node:http'].start(() => shop.users.count());
  for (const id of [undefined, undefined, 'a b']) await call('/', post(id));
  const ids = shop.linesOf('query').map(({ requestId }) => requestId);
  expect(ids).toEqual(range(3).map(() => expect.stringMatching(UUID)));
  expect(new Set(ids).size).toBe(3);
  expect(shop.linesOf('request summary').map(({ requestId }) => requestId)).toEqual(ids);
});

it('knows the request that brings the first sight of the DataSource', async () => {
  const shop = await openShop(anyDriver, { cold: true });
  const { call } = await FRAMEWORKS['node:http'].start(() => loop(shop));
  await call('/', post('r1'));
  expect(shop.linesOf('request summary')).toMatchObject([{ requestId: 'r1', queries: 10 }]);
});

it('knows the first request after `destroy()` and a new `initialize()`', async () => {
  const shop = await openShop(anyDriver);
  await shop.dataSource.destroy();
  await shop.dataSource.initialize();
  const { call } = await FRAMEWORKS['node:http'].start(() => shop.users.query('SELECT 2'));
  await call('/', post('r1'));
  expect(shop.linesOf('request summary')).toMatchObject([{ requestId: 'r1', queries: 1 }]);
});

it('changes nothing on the request or the response', async () => {
  const seen = [];
  const shapeOf = (each) => [
    Reflect.ownKeys(each),
    each.eventNames().map((name) => [name, each.listenerCount(name)]),
  ];
  const { call } = await serve((request, response) => {
    void request.headers;
    seen.push([shapeOf(request), shapeOf(response)]);
    response.end();
  });
  await call('/');
  await openShop(anyDriver);
  await call('/');
  expect(seen[1]).toEqual(seen[0]);
});

describe.each(['express-4', 'express'])('on %s', (name) => {
  const shapeOf = (each) => [Reflect.ownKeys(each), Object.getPrototypeOf(each)];

  it('gives a handler the request and the response that it would have had', async () => {
    const seen = [];
    const app = require(name)().use((request, response) => {
      void request.headers;
      seen.push([...shapeOf(request), ...shapeOf(response)]);
      response.end();
    });
    const { call } = await serve(app);
    await call('/');
    await openShop(anyDriver);
    await call('/');
    expect(seen[1]).toEqual(seen[0].with(1, app.request).with(3, app.response));
  });

  // Later releases of V8 change it by themselves, after a full collection.
  const upToNode22 = Number.parseInt(process.versions.node) <= 22 ? it : it.skip;
  upToNode22('leaves the way in which V8 stores them', async () => {
    const args = ['--allow-natives-syntax', join(__dirname, 'fast-properties.program.js'), name];
    const { stdout } = await promisify(execFile)(process.execPath, args);
    expect(JSON.parse(stdout)).toEqual(Array(3).fill([true, true]));
  });

  it("leaves what comes before Express with Node's own objects", async () => {
    await openShop(anyDriver);
    const seen = [];
    const server = createServer(require(name)());
    const { emit } = server;
    server.emit = (event, ...args) => {
      if (event === 'request') seen.push(...args.map(Object.getPrototypeOf));
      return emit.call(server, event, ...args);
    };
    await (await listen(server)).call('/');
    expect(seen[0]).toBe(IncomingMessage.prototype);
    expect(seen[1]).toBe(ServerResponse.prototype);
  });
});

describe.each(['express-4', 'express'])("a detected request's route on %s", (name) => {
  const express = require(name);
  const fail = (_, __, next) => next(new Error('no'));
  const end = (_, response) => response.end();
  const routerWith = (path, handle) => express.Router().get(path, handle);

  it.each<[string, (app) => unknown, string, string | undefined]>([
    ['at the top', (app) => app.get('/users/:id', end), '/users/1', '/users/:id'],
    ['of no match', () => {}, '/users/1', undefined],
    ['at a mount point', (app) => app.use('/o/:org', routerWith('/', end)), '/o/1', '/o/:org'],
    [
      'after an error has left its router',
      (app) => app.use('/o/:org', routerWith('/users/:id', fail)),
      '/o/1/users/2?a=b',
      '/o/:org/users/:id',
    ],
    [
      'after an error has left its application',
      (app) => app.use('/o/:org', express().get('/users/:id', fail)),
      '/o/1/users/2',
      '/o/:org/users/:id',
    ],
    [
      'in an application on a router',
      (app) => app.use('/a', express.Router().use('/:org', express().get('/users', end))),
      '/a/1/users',
      '/a/:org/users',
    ],
    [
      "of NestJS 12's fallback under a prefix",
      (app) =>
        app.use(
          '/api',
          routerWith('*path', (_, response) => response.sendStatus(404)),
        ),
      '/api/nothing',
      undefined,
    ],
    [
      'in a router that a function hides',
      (app) => {
        const hidden = express.Router().use('/o/:org', routerWith('/users', end));
        app.use((request, response, next) => hidden(request, response, next));
      },
      '/o/1/users',
      '/*/users',
    ],
  ])('is a pattern %s', async (_, define, path, route) => {
    const shop = await openShop(anyDriver);
    const app = express().set('env', 'test');
    app.use((_, __, next) => shop.users.count().then(() => next()));
    define(app);
    await (await serve(app)).call(path);
    expect(shop.linesOf('request summary').map((line) => line.route)).toEqual([route]);
  });
});
