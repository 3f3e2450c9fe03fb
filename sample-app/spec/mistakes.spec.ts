import request from 'supertest';
import { DataSource } from 'typeorm';
import { SpanSubscriber } from 'typeorm-tracing';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { databaseOptions } from '../database';
import { seed } from '../seed';
import { createShop } from '../shop';

expect.extend(matchers);

const dataSource = new DataSource({
  ...databaseOptions(process.env.SHOP_SPEC_DATABASE_URL),
  subscribers: [SpanSubscriber],
});
const app = createShop({ dataSource, charge: jest.fn() });
const hasPool = dataSource.options.type !== 'sqlite';

beforeAll(async () => seed(await dataSource.initialize()));
afterAll(() => dataSource.destroy());

/** The bodies of the wrong route, which has the finding, and of the mended one, which does not. */
async function bodiesOf(method, name, kind) {
  const bodies = [];
  const call = (version) =>
    captureQueries(async () => {
      bodies.push((await request(app)[method](`/mistakes/${name}/${version}`).expect(200)).body);
    });
  expect(await call('wrong')).not.toHaveNoFindings(kind);
  expect(await call('mended')).toHaveNoFindings(kind);
  return bodies;
}

it.each([
  ['join-explosion', 'joinExplosion'],
  ['unbounded-read', 'unboundedRead'],
])('mends %s, and answers the same', async (name, kind) => {
  const [wrong, mended] = await bodiesOf('get', name, kind);
  expect(mended).toEqual(wrong);
});

it('mends the reads that gave a wrong answer', async () => {
  const pages = await bodiesOf('get', 'limited-join', 'limitedJoin');
  expect(pages.map(({ length }) => length)).toEqual([2, 5]);
  expect(await bodiesOf('get', 'dropped-condition', 'droppedCondition')).toMatchObject([
    { email: expect.any(String) },
    null,
  ]);
});

it('mends the writes, and saves as much', async () => {
  const saved = await bodiesOf('post', 'write-loop', 'writeLoop');
  expect(saved.map(({ length }) => length)).toEqual([12, 12]);
  const review = { id: expect.any(Number), stars: 5 };
  expect(await bodiesOf('post', 'idle-transaction', 'idleTransaction')).toMatchObject([
    review,
    review,
  ]);
});

if (hasPool) {
  it('mends the mistakes that need a pool', async () => {
    expect(await bodiesOf('post', 'escaped-transaction', 'escapedTransaction')).toEqual([
      { survivors: 1 },
      { survivors: 0 },
    ]);
    const [wrong, mended] = await bodiesOf('post', 'pool-exhausted', 'poolExhausted');
    expect(wrong).toContain('gave up');
    expect(mended).not.toContain('gave up');
  });
} else {
  it('says which mistakes need a pool', async () => {
    const { body } = await request(app).post('/mistakes/pool-exhausted/wrong').expect(501);
    expect(body.error).toContain('DATABASE_URL');
  });
}
