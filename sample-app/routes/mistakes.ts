// DO NOT COPY THE `wrong` HALVES. Each makes one classic mistake on purpose, to give a finding.
import { Router, type Request } from 'express';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, EntityManager } from 'typeorm';
import { Order } from '../entities/order';
import { Product } from '../entities/product';
import { Review } from '../entities/review';
import { User } from '../entities/user';
import { HttpError } from '../errors';
import { inTurn } from '../in-turn';

type Handler = (request: Request) => Promise<unknown>;

/** The size of the pool of pg and of mysql2, unless `poolSize` says otherwise. */
const POOL_SIZE = 10;

const newReview = () => ({ productId: 2, stars: 5 });
const askModerationService = () => sleep(600);
const emailOf = ({ query }: Request) => (typeof query.email === 'string' ? query.email : undefined);

function readMistakes(dataSource: DataSource): Record<string, [Handler, Handler]> {
  const users = dataSource.getRepository(User);
  const orders = dataSource.getRepository(Order);
  const products = dataSource.getRepository(Product);
  const kettle = { where: { id: 1 }, relations: { reviews: true, orderItems: true } };
  const counts = ({ reviews, orderItems }: Product) => ({
    reviews: reviews.length,
    sales: orderItems.length,
  });
  const withOrders = () =>
    users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o').orderBy('u.id');

  return {
    'join-explosion': [
      async () => counts(await products.findOneOrFail(kettle)),
      async () =>
        counts(await products.findOneOrFail({ ...kettle, relationLoadStrategy: 'query' })),
    ],
    'limited-join': [() => withOrders().limit(5).getMany(), () => withOrders().take(5).getMany()],
    'unbounded-read': [
      async () => (await orders.find({ order: { id: 'ASC' } })).slice(0, 20),
      () => orders.find({ order: { id: 'ASC' }, take: 20 }),
    ],
    'dropped-condition': [
      (request) => users.findOneBy({ email: emailOf(request) }),
      async (request) => {
        const email = emailOf(request);
        return email === undefined ? null : users.findOneBy({ email });
      },
    ],
  };
}

function writeMistakes(dataSource: DataSource): Record<string, [Handler, Handler]> {
  const reviews = dataSource.getRepository(Review);
  const dozen = () => Array.from({ length: 12 }, newReview);
  return {
    'write-loop': [
      async () => {
        const saved = [];
        for (const review of dozen()) saved.push(await reviews.save(review));
        return saved;
      },
      () => reviews.save(dozen()),
    ],
    'idle-transaction': [
      () =>
        dataSource.transaction(async (manager) => {
          const review = await manager.save(Review, newReview());
          await askModerationService();
          return review;
        }),
      async () => {
        await askModerationService();
        return dataSource.transaction((manager) => manager.save(Review, newReview()));
      },
    ],
  };
}

/** These need a pool. On SQLite everything shares one connection, and so the transaction. */
function poolMistakes(dataSource: DataSource): Record<string, [Handler, Handler]> {
  const reviews = dataSource.getRepository(Review);

  async function rolledBack(write: (manager: EntityManager) => Promise<unknown>) {
    const before = await reviews.count();
    const changeOfMind = new Error('The customer has changed their mind');
    await dataSource
      .transaction((manager) => write(manager).then(() => Promise.reject(changeOfMind)))
      .catch((error) => error === changeOfMind || Promise.reject(error));
    return { survivors: (await reviews.count()) - before };
  }

  // Real requests would wait for ever. These give up, so that the shop goes on.
  const tenAtOnce = (read: (manager: EntityManager) => Promise<number>) =>
    Promise.all(
      Array.from({ length: POOL_SIZE }, () =>
        dataSource.transaction((manager) =>
          Promise.race([read(manager), sleep(1500, 'gave up', { ref: false })]),
        ),
      ),
    );

  return {
    'escaped-transaction': [
      () => rolledBack(() => reviews.save(newReview())),
      () => rolledBack((manager) => manager.getRepository(Review).save(newReview())),
    ],
    'pool-exhausted': [
      () => tenAtOnce(() => reviews.count()),
      () => tenAtOnce((manager) => manager.getRepository(Review).count()),
    ],
  };
}

/** `/NAME/wrong` and `/NAME/mended` for each mistake. */
export function mistakeRoutes(dataSource: DataSource): Router {
  const router = Router();
  const add = (
    method: 'get' | 'post',
    mistakes: Record<string, [Handler, Handler]>,
    run = (handle: () => Promise<unknown>) => handle(),
  ) => {
    for (const [name, [wrong, mended]] of Object.entries(mistakes)) {
      for (const [version, handler] of Object.entries({ wrong, mended })) {
        router[method](`/${name}/${version}`, async (request, response) => {
          response.json(await run(() => handler(request)));
        });
      }
    }
  };
  add('get', readMistakes(dataSource));
  add('post', writeMistakes(dataSource), (handle) => inTurn(dataSource, handle));
  add('post', poolMistakes(dataSource), (handle) => {
    if (dataSource.options.type !== 'sqlite') return handle();
    throw new HttpError(501, 'This mistake needs a pool: set DATABASE_URL to a database server');
  });
  return router;
}
