const { EntitySchema } = require('typeorm');

const id = { type: Number, primary: true, generated: true };

const entities = [
  new EntitySchema({
    name: 'User',
    tableName: 'users',
    columns: { id, name: { type: String, unique: true } },
    relations: { orders: { type: 'one-to-many', target: 'Order', inverseSide: 'user' } },
  }),
  new EntitySchema({
    name: 'Order',
    tableName: 'orders',
    columns: { id, userId: { type: Number }, total: { type: Number } },
    relations: { user: { type: 'many-to-one', target: 'User', inverseSide: 'orders' } },
  }),
];

async function seed(dataSource) {
  await dataSource.synchronize();
  await dataSource.query(`
    INSERT INTO users (name) SELECT 'Ann ' || n FROM generate_series(1, 2000) n;
    INSERT INTO orders ("userId", total) SELECT n % 2000 + 1, n FROM generate_series(1, 12000) n;
    ANALYZE`);
  // A mistake outside the application's own code.
  await dataSource.getRepository('User').find();
}

module.exports = { entities, seed };
