// A real server with known mistakes, whose log the command's specs read.
const { once } = require('node:events');
const express = require('express');
const { DataSource, EntitySchema } = require('typeorm');
const { TracingLogger } = require('typeorm-tracing');

const id = { type: Number, primary: true };
const User = new EntitySchema({
  name: 'User',
  columns: { id },
  relations: { orders: { type: 'one-to-many', target: 'Order', inverseSide: 'user' } },
});
const Order = new EntitySchema({
  name: 'Order',
  columns: { id, userId: { type: Number, nullable: true } },
  relations: { user: { type: 'many-to-one', target: 'User' } },
});

const stepsOf = ({ manager }) => ({
  query: (sql) => manager.query(sql),
  async read(options) {
    await manager.find(User, options);
  },
  async loop(count) {
    for (let userId = 1; userId <= count; userId += 1) await manager.findBy(Order, { userId });
  },
  async cutJoin() {
    const users = manager.createQueryBuilder(User, 'u').leftJoinAndSelect('u.orders', 'o');
    await users.limit(2).getMany();
  },
  async audit() {
    await manager.query('INSERT INTO "order" (id) SELECT MAX(id) + 1 FROM "order"');
  },
  async settings() {
    await manager.query('SELECT 1 FROM "order" LIMIT 1');
  },
});

/**
 * The lines of one run. `work` gets the steps above, and `get(path, handler, init)`, which serves
 * one request and waits for its handler too.
 */
async function linesOf(work, options = {}, database = {}) {
  const lines = [];
  // Code in spec/ is test code to the command.
  const write = (level, message, fields) =>
    lines.push(
      JSON.parse(JSON.stringify({ level, message, ...fields }).replaceAll('spec/cli/', 'src/')),
    );
  const logger = new TracingLogger({ level: 'info', logger: write, ...options });
  const db = new DataSource({ type: 'sqljs', entities: [User, Order], logger, ...database });
  await db.initialize();
  await db.synchronize();
  await db.manager.insert(User, [{ id: 1 }, { id: 2 }]);
  await db.manager.insert(
    Order,
    [1, 2, 3].map((id) => ({ id, userId: 1 })),
  );

  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const [handlers, paths] = [[], new Set()];
  async function get(path, handler, init) {
    if (!paths.has(path)) app.get(path, (request, response) => handlers[request.query.n](response));
    paths.add(path);
    const client = new AbortController();
    const handled = new Promise((resolve) => {
      handlers.push((response) => {
        const closed = once(response, 'close');
        const respond = () => (response.end(), closed);
        const hangUp = () => (client.abort(), closed);
        resolve(handler({ respond, hangUp }).finally(respond));
      });
    });
    const url = `http://127.0.0.1:${server.address().port}${path}?n=${handlers.length - 1}`;
    const answered = fetch(url, { ...init, signal: client.signal });
    await Promise.all([
      handled,
      answered.catch((error) => client.signal.aborted || Promise.reject(error)),
    ]);
  }
  try {
    await work({ ...stepsOf(db), get });
  } finally {
    server.closeAllConnections();
    server.close();
    await db.destroy();
  }
  await new Promise(setImmediate);
  return lines;
}

module.exports = { linesOf };
