import express from 'express';
import { anyDriver, errorOf, openShop, until } from '../support';
import { listen, ok } from './app';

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
