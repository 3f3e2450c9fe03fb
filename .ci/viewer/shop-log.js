// A log with something for every part of the page.
const { about, finding, nPlusOne, request, statement, times } = require('../../spec/cli/lines');

const columns = (alias, ...names) =>
  names.map((name) => `"${alias}"."${name}" AS "${alias}_${name}"`).join(', ');

const USERS = `SELECT ${columns('User', 'id', 'name', 'email')} FROM "users" "User" ORDER BY "User"."id" ASC LIMIT ?`;
const ORDERS = `SELECT ${columns('Order', 'id', 'status', 'totalCents')} FROM "orders" "Order" WHERE (("Order"."userId" = $1))`;
const STOCK = 'UPDATE "products" SET "stock" = "stock" - $1 WHERE "id" = $2';
const SIGN_UP = 'INSERT INTO "users"("name", "email") VALUES ($1, $2) RETURNING "id"';

const TRACE = {
  trace_id: 'ab'.repeat(16),
  trace_url: `https://traces.example/trace/${'ab'.repeat(16)}`,
};
const checkout = { caller: 'src/checkout.ts:23' };
const loop = { caller: 'src/reports.ts:23' };
const scan = { step: 'full scan', table: 'orders', rows: 3000, columns: ['userId'] };

const shopLog = [
  ...times(3, () =>
    request('GET /users', [statement(USERS, 1.5, { rows: 20, caller: 'src/users.ts:12' })]),
  ),
  ...request(
    'POST /users',
    [
      statement(SIGN_UP, 2.2, {
        message: 'query failed',
        rows: undefined,
        caller: 'src/users.ts:27',
        error: {
          type: 'QueryFailedError',
          message: 'duplicate key value violates unique constraint',
        },
      }),
    ],
    { status: 409 },
  ),
  ...request(
    'POST /orders',
    [
      statement('START TRANSACTION', 9, { ...checkout, poolWaitMs: 8, rows: undefined }),
      statement(USERS, 1.2, { caller: 'src/checkout.ts:25' }),
      ...times(6, (index) => [
        statement(ORDERS, 3 + index / 4, { ...loop, rows: 3 }),
        statement(STOCK, 1, checkout),
      ]),
      statement('COMMIT', 2, { ...checkout, rows: undefined }),
      {
        level: 'info',
        message: 'query plan',
        ...about(ORDERS),
        plan: { step: 'sort', children: [scan] },
      },
      nPlusOne(ORDERS, {
        ...loop,
        dbTimeMs: 21.75,
        hint: 'Load the relation "orders" with `relations: { orders: true }`.',
      }),
    ].map((line) => ({ ...line, dbTransactionId: 't-1' })),
    { status: 201, ...TRACE },
  ),
  ...request('GET /reports/largest', [
    statement('SELECT * FROM "orders"', 240, {
      message: 'slow query',
      rows: 3000,
      caller: 'src/reports.ts:43',
    }),
    finding('unboundedRead', 'unbounded read', {
      caller: 'src/reports.ts:43',
      entity: 'Order',
      entities: 3000,
      dbTimeMs: 240,
    }),
  ]),
].map((line, index) => ({ timestamp: new Date(1.8e12 + 300 * index).toISOString(), ...line }));

/** Its requests, the latest first. */
const ALL = [
  'GET /reports/largest',
  'POST /orders',
  'POST /users',
  ...times(3, () => 'GET /users'),
];

module.exports = { ALL, shopLog, TRACE };
