import express from 'express';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { currentContext } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { anyDriver, errorOf, openShop, until, useSdk } from '../support';
import { json, listen, ok } from './app';

useSdk();

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const fields = ({ method }) => ({ verb: method });

describe.each([
  ['detected', () => []],
  ['opened', () => [requestContext({ fields, captureBody: true })]],
  ['ignored', () => [requestContext({ ignore: () => true })]],
])('a request that is %s', (_, middleware) => {
  async function serve(handle) {
    await openShop(anyDriver);
    const seen = { unit: undefined, messages: [] };
    const note = (request, response, next) => {
      seen.unit ??= currentContext();
      if (request.method === 'POST') seen.messages = [request, response].map((m) => new WeakRef(m));
      next();
    };
    const app = express().set('env', 'test');
    app.use(note, ...middleware(), express.json()).post('/', handle);
    const { call } = await listen(app);
    await call('/', json({ name: 'ann' }));
    return { seen, call };
  }

  it('is not kept alive by what holds on to its context', async () => {
    const { seen, call } = await serve((request, _, next) =>
      next(Object.assign(new Error('no'), { request })),
    );
    // The socket has the latest request.
    await call('/');
    await setImmediate();
    collectGarbage();
    expect(seen.messages.map((each) => each.deref() === undefined)).toEqual([true, true]);
    expect(seen.unit.get('requestId')).toEqual(expect.any(String));
  });
});

it('gives the route and the id to a statement that fails after its detected request', async () => {
  const shop = await openShop(anyDriver);
  let release;
  const answered = new Promise((resolve) => (release = resolve));
  const users = express.Router().get('/users/:id', (request, response) => {
    void answered.then(() => errorOf(shop.users.query('SELECT * FROM missing')));
    ok(request, response);
  });
  const { call } = await listen(express().use('/orgs/:org', users).get('/other', ok));
  await call('/orgs/1/users/2', { headers: { 'x-request-id': 'r1' } });
  await call('/other');
  release();
  await until(() => shop.lines.length);
  expect(shop.lines).toMatchObject([
    { message: 'query failed', requestId: 'r1', route: '/orgs/:org/users/:id' },
  ]);
});
