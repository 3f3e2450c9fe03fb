import fc from 'fast-check';
import { currentContext, runWithContext } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { matchOf } from '../../lib/http/routes/express-internals';
import { mountPattern } from '../../lib/http/routes/express-mount';
import { anyDriver, openShop, range, span, spans, useSdk } from '../support';
import { handler, listen, ok, onEachExpress, openApp } from './app';

useSdk();

const UUID = '0b9f6c1e-52a7-4c1d-9e0a-7d3f2b8c4a6f';
const tellRoute = (_, response) => response.send(currentContext().get('route'));

onEachExpress((express, release) => {
  const users = () => express.Router().get('/users/:id', tellRoute).get('/', tellRoute);

  it.each<[any, string, string]>([
    ['/', '/users/7', '/users/:id'],
    ['/api', '/api/users/7?token=x', '/api/users/:id'],
    ['/api', '/api', '/api'],
    ['/api/', '/api/', '/api'],
    ['/api/2', '/api/2/users/7', '/api/2/users/:id'],
    ['/orgs/:org', '/orgs/42/users/42', '/orgs/:org/users/:id'],
    ['/orgs/:org', '/orgs/orgs/users/7', '/orgs/:org/users/:id'],
    ['/orgs/:org', '/orgs/caf%C3%A9%2F1/users/7', '/orgs/:org/users/:id'],
    ['/orgs/:org', '/orgs/---/users/7', '/orgs/:org/users/:id'],
    ['/orgs/:org', `/orgs/${UUID}/users/7`, '/orgs/:org/users/:id'],
    ['/orgs/:org', `/orgs/${'x'.repeat(2000)}/users/7`, '/orgs/*/users/:id'],
    ['/:a/:b', '/1/1/users/1', '/:a/:b/users/:id'],
    ['/org-:org/v1', '/org-1/v1/users/7', '/*/v1/users/:id'],
    [['/a/:x', '/b/:y'], '/b/9/users/7', '/b/:y/users/:id'],
    [['/v1', '/v2'], '/v1/users/7', '/v1/users/:id'],
    [/^\/t\/\d+/, '/t/981/users/7', '/t/*/users/:id'],
    [/^\/t\/([0-9a-f-]{36})/, `/t/${UUID}/users/7`, '/t/*/users/:id'],
    [/^\/b\/[A-D2-6]{6}/, '/b/AB23CD/users/7', '/b/*/users/:id'],
    [/^\/b\/x+/, '/b/xxx/users/7', '/b/*/users/:id'],
    [/^\/b\/[-_]{2}/, '/b/-_/users/7', '/b/*/users/:id'],
    [/^\/(?:acme|globex)\/v1\b/, '/acme/v1/users/7', '/*/v1/users/:id'],
    [/^\/b\/(\w\w)\1/, '/b/k9k9/users/7', '/b/*/users/:id'],
    [['/v1.0', '/v1.1', /^\/v[2-4]/], '/v1.1/users/7', '/v1.1/users/:id'],
    [['/v1.0', '/v1.1', /^\/v[2-4]/], '/v3/users/7', '/*/users/:id'],
  ])('knows the route under a router at %s (%#)', async (mount, path, route) => {
    const { app, call, lines } = await openApp(express);
    app.use('/:anything', (_, __, next) => next());
    app.use(mount, users());
    expect((await call(path)).text).toBe(route);
    expect(span(`GET ${route}`).attributes['http.route']).toBe(route);
    expect(lines).toEqual([expect.objectContaining({ route })]);
  });

  it('follows a request from one mount of a router to the next', async () => {
    const { app, call } = await openApp(express);
    const seen = [];
    const router = express.Router().get(/.*/, (_, __, next) => {
      seen.push(currentContext().get('route'));
      next();
    });
    app.use('/a', router).use('/a/b', router).use(ok);
    await call('/a/b/c');
    expect(seen).toEqual(['/a/.*/', '/a/b/.*/']);
  });

  it.each(['has', 'has not'])(
    'hides whatever a class of characters matches, where Express %s kept the expression',
    (kept) => {
      const character = fc.constantFrom(...'0123456789abcxyzABCXYZ-._~');
      const codes = fc
        .uniqueArray(character, { minLength: 2, maxLength: 5, selector: (c) => c.toLowerCase() })
        .chain((set) =>
          fc.tuple(
            fc.constant(set),
            fc.string({ unit: fc.constantFrom(...set), minLength: 1, maxLength: 6 }),
          ),
        );
      const property = fc.property(codes, ([set, code]) => {
        const mount = `^/b/[${set.join('').replace('-', '\\-')}]{${code.length}}/v1`;
        const [layer] = express.Router().use(new RegExp(mount), ok).stack;
        if (kept === 'has not') delete layer.rawPath;
        expect(mountPattern(layer, matchOf(layer, `/b/${code}/v1`))).toBe('/b/*/v1');
      });
      fc.assert(property, { seed: 21, numRuns: 100 });
    },
  );

  it('joins the prefixes of nested routers and applications', async () => {
    const { app, call } = await openApp(express);
    const teams = express.Router({ mergeParams: true }).use('/teams/:team', users());
    app.use('/orgs/:org', express().use('/v1', express.Router().use(teams)));
    app.use('/by-router', express.Router().use('/:shop', express().use(users())));
    expect((await call('/orgs/1/v1/teams/2/users/3')).text).toBe(
      '/orgs/:org/v1/teams/:team/users/:id',
    );
    expect((await call('/by-router/1/users/3')).text).toBe('/by-router/:shop/users/:id');
  });

  it('tells apart the places where one router is mounted', async () => {
    const { app, call } = await openApp(express);
    const shared = users();
    app.use('/v1', shared).use('/orgs/:org', shared);
    for (const id of range(12)) {
      expect((await call(`/v1/users/${id}`)).text).toBe('/v1/users/:id');
      expect((await call(`/orgs/${id}/users/1`)).text).toBe('/orgs/:org/users/:id');
    }
  });

  it('keeps ids out of the route of a router that a function hides', async () => {
    const { app, call } = await openApp(express);
    const hidden = users().use('/teams/:team', users());
    app.use('/orgs/:org', (request, response, next) => hidden(request, response, next));
    expect((await call('/orgs/1/users/2')).text).toBe('/orgs/:org/users/:id');
    expect((await call('/orgs/1/teams/5/users/2')).text).toBe('/orgs/:org/*/users/:id');
  });

  it('is not misled by a parameter that the application has converted', async () => {
    const { app, call } = await openApp(express);
    app.param('org', (request, _, next) => setImmediate(next, void (request.params.org = {})));
    app.use('/orgs/:org', users());
    expect((await call('/orgs/1/users/2')).text).toBe('/orgs/:org/users/:id');
  });

  it('gives one route for every spelling of a prefix', async () => {
    const { app, call } = await openApp(express);
    app.use('/myApi', users());
    for (const prefix of ['myApi', 'MYAPI', 'myapi']) await call(`/${prefix}/users/1`);
    expect(spans('GET /myApi/users/:id')).toHaveLength(3);
  });

  it('knows the route when it is itself inside a router or a route', async () => {
    const app = express();
    app.use('/orgs/:org', express.Router().use(requestContext(), users()));
    app.get('/solo/:id', requestContext(), tellRoute);
    const { call } = await listen(app);
    expect((await call('/orgs/1/users/2')).text).toBe('/orgs/:org/users/:id');
    expect((await call('/solo/2')).text).toBe('/solo/:id');
  });

  it('takes the route that answers, after one that passed', async () => {
    const { app, call } = await openApp(express);
    app.all(release === 4 ? '*' : '/*all', (_, __, next) => next('route'));
    app.get('/users/:id', (request, response) => response.send(request.route.path));
    expect((await call('/users/1')).text).toBe('/users/:id');
    expect(span('GET /users/:id').status.code).toBe(0);
  });

  it('names the span by the method alone when nothing matches', async () => {
    const { app, call, lines } = await openApp(express);
    app.get('/users', ok);
    await call('/users/81723');
    expect(span('GET').attributes).not.toHaveProperty(['http.route']);
    expect(lines[0]).not.toHaveProperty('route');
  });

  it("has the route on the handler's first statement, also in a unit that middleware opened", async () => {
    const customFields = [
      (context) => ({ at: `${context.get('method')} ${context.get('route')}` }),
    ];
    const shop = await openShop(anyDriver, { logger: { customFields } });
    const { app, call } = await openApp(express);
    const count = handler(() => shop.users.count());
    app.get('/plain/:id', count);
    app.use((_, __, next) => runWithContext({ tenant: 'acme' }, next));
    app.get('/nested/:id', count);
    await call('/plain/1');
    await call('/nested/1');
    expect(shop.linesOf('query').map(({ at }) => at)).toEqual([
      'GET /plain/:id',
      'GET /nested/:id',
    ]);
  });
});
