import type { DataSource, EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { Order } from './entities/order';
import { OrderItem } from './entities/order-item';
import { Product } from './entities/product';
import { Review } from './entities/review';
import { User } from './entities/user';

const PRODUCTS = ['Kettle', 'Teapot', 'Mug', 'Strainer', 'Sencha', 'Assam', 'Oolong', 'Rooibos'];
const USERS = 1000;
const ORDERS = 3000;
const REVIEWS = 160;
const ROWS_PER_INSERT = 500;

/** Fills an empty shop, with enough orders that a careless query is slow. */
export async function seed(dataSource: DataSource): Promise<void> {
  if (await dataSource.manager.exists(Product)) return;

  await dataSource.transaction(async (manager) => {
    const products = await fill(manager, Product, PRODUCTS.length, (n) => ({
      name: PRODUCTS[n],
      priceCents: 4500 - 500 * n,
      stock: 100_000,
    }));
    const users = await fill(manager, User, USERS, (n) => ({
      name: `Customer ${n + 1}`,
      email: `customer${n + 1}@example.com`,
    }));
    const productOf = (n: number) => products[n % products.length];
    const quantityOf = (n: number) => 1 + (n % 7);
    const orders = await fill(manager, Order, ORDERS, (n) => ({
      userId: users[n % users.length].id,
      status: 'paid' as const,
      totalCents: productOf(n).priceCents * quantityOf(n),
    }));
    await fill(manager, OrderItem, ORDERS, (n) => ({
      orderId: orders[n].id,
      productId: productOf(n).id,
      quantity: quantityOf(n),
    }));
    await fill(manager, Review, REVIEWS, (n) => ({
      productId: productOf(n).id,
      stars: 1 + (n % 5),
    }));
  });
}

/** Inserts `count` rows into an empty table and reads them back with their ids. */
async function fill<Row extends ObjectLiteral>(
  manager: EntityManager,
  entity: EntityTarget<Row>,
  count: number,
  makeRow: (n: number) => Partial<Row>,
): Promise<Row[]> {
  const rows = Array.from({ length: count }, (_, n) => makeRow(n));
  const builder = manager.createQueryBuilder(entity, 'row');
  for (let start = 0; start < count; start += ROWS_PER_INSERT) {
    const chunk = rows.slice(start, start + ROWS_PER_INSERT);
    await builder.insert().values(chunk).updateEntity(false).execute();
  }
  return builder.orderBy('row.id').take(count).getMany();
}
