// An application with a mistake in each route. It tells its parent what `onFinding` sees.
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const express = require('express');
const { DataSource } = require('typeorm');
const { currentContext, TracingLogger } = require('typeorm-tracing');
const { requestContext } = require('typeorm-tracing/express');
const { entities, seed } = require('./seed');

const { url, options } = JSON.parse(process.argv[2]);
const logger = new TracingLogger({
  ...options,
  customFields: [(context) => ({ tenant: context.get('tenant') })],
  findings: { onFinding: (finding) => process.send({ finding }) },
});
const dataSource = new DataSource({ type: 'postgres', url, entities, logger, poolSize: 2 });
const [users, orders] = ['User', 'Order'].map((name) => dataSource.getRepository(name));

async function spending() {
  const totals = {};
  for (const user of await users.find({ take: 6 })) {
    const own = await orders.find({ where: { userId: user.id } });
    totals[user.name] = own.reduce((sum, { total }) => sum + total, 0);
  }
  return totals;
}

function firstCustomers() {
  const withOrders = users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o');
  return withOrders.orderBy('u.id').limit(5).getMany();
}

function allOrders() {
  return orders.find();
}

async function importOrders() {
  for (let total = 1; total <= 12; total += 1) await orders.save({ userId: 7, total });
}

/** Three transactions for two connections. The first outlasts the second, which is rolled back. */
async function checkout() {
  const pay = (seconds, isRefused) =>
    dataSource.transaction(async (manager) => {
      await manager.query('SELECT pg_sleep($1)', [seconds]);
      if (isRefused) throw new Error('The card was refused');
    });
  await Promise.allSettled([pay(0.04), pay(0.01, true), pay(0.01)]);
}

const ROUTES = {
  'get /spending': spending,
  'get /admin/spending': spending,
  'get /spending/mended': () => users.find({ take: 6, relations: { orders: true } }),
  'get /customers': firstCustomers,
  'get /orders': allOrders,
  'post /orders/import': importOrders,
  'post /checkout': checkout,
  'get /health': () => {},
  'post /users': (_, response) => users.insert({ name: 'Ann 1' }).catch(() => response.status(409)),
  'get /users/:id': ({ params: { id } }, response) =>
    users.findOneByOrFail({ id }).catch(() => response.status(404)),
  async 'get /export'(_, response) {
    await users.count();
    process.send({ isWaiting: true });
    await once(response, 'close');
    await orders.count();
  },
  async 'post /visits'(_, response) {
    await users.count();
    await once(response.end(), 'close');
    await sleep(5);
    await orders.count();
  },
};

async function main() {
  await seed(await dataSource.initialize());
  const app = express().use(requestContext({ logger }));
  for (const [name, handle] of Object.entries(ROUTES)) {
    const [method, path] = name.split(' ');
    app[method](path, async (request, response) => {
      currentContext().set('tenant', request.get('x-tenant'));
      await handle(request, response);
      response.end();
      process.send({ isHandled: true });
    });
  }
  const server = app.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
  await once(process, 'message');
  server.close().closeAllConnections();
  await dataSource.destroy();
  process.send({ isDone: true }, () => process.disconnect());
}

void main();
