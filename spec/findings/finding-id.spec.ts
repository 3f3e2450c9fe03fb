import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { In } from 'typeorm';
import { runJob } from 'typeorm-tracing';
import { placeOf } from '../../lib/caller/place';
import { ENV, scratch } from '../cli/command';
import { anyDriver, onCleanUp, onEachDriver, openShop, range } from '../support';
import { findingsOf } from './findings-of';

const PARTS = [
  `async function named(manager) {
    for (const id of IDS) await manager.findBy('Order', { id });
  }
  work.push(named);`,
  `async function twin(manager) {
    for (const id of IDS) await manager.findBy('Order', { id });
  }
  work.push(twin);`,
  `async function three(manager) {
    for (const id of IDS) await manager.findBy('Order', { id });
    for (const total of IDS) await manager.findBy('Order', { total });
    for (const id of IDS) await manager.findBy('User', { id });
  }
  work.push(three);`,
  `class Service {
    list(manager) {
      return Promise.all(IDS.map((id) => manager.findBy('Order', { id })));
    }
    async other(
      manager,
    ) {
      if (manager) {
        await Promise.all(
          IDS.map(async (id) => {
            await manager.findBy('Order', { id });
          }),
        );
      }
    }
  }
  work.push(Service.prototype.list, Service.prototype.other);`,
  `app.get('/a', async (manager) => {
    for (const id of IDS) await manager.findBy('Order', { id });
  });`,
  `app.get('/b', async (manager) => {
    for (const id of IDS) await manager.findBy('Order', { id });
  });`,
  ...['first', 'second'].map(
    (name) => `const ${name} = async (manager) => {
    await manager.transaction('SERIALIZABLE', async (inner) => {
      for (const id of IDS) await inner.findBy('Order', { id });
    });
  };
  work.push(${name});`,
  ),
  ...['/c', '/d'].map(
    (route) => `app.get(
    '${route}',
    async (manager) => {
      for (const id of IDS) await manager.findBy('Order', { id });
    },
  );`,
  ),
];

it('gives each mistake an id, which outlasts moved code, a new column and another folder and job', () => {
  const { folder, remove } = scratch();
  onCleanUp(remove);
  const save = (name, parts, columns, count, newline) => {
    mkdirSync(join(folder, name, 'src'), { recursive: true });
    const text = `const IDS = ${JSON.stringify(range(count))};
      const work = [];
      const app = { get: (_, handler) => work.push(handler) };
      module.exports = { work, columns: ${JSON.stringify(columns)} };
  ${parts.join('\n  ')}`;
    writeFileSync(join(folder, name, 'src/shop.js'), text.replaceAll('\n', newline));
    return join(folder, name);
  };
  const folders = [
    save('before', PARTS, ['total'], 5, '\n'),
    save('after', PARTS.toReversed(), ['paid', 'total'], 9, '\r\n\r\n'),
  ];
  const program = join(__dirname, 'finding-id.program.js');
  const output = execFileSync(process.execPath, [program, ...folders], { env: ENV });
  const [before, after] = JSON.parse(String(output));
  expect(new Set(before).size).toBe(13);
  expect(after.sort()).toEqual(before.sort());
});

it.each([
  ['src\\users\\service.ts', 'src/users/service.ts'],
  ['dist/users/service.js', 'src/users/service.ts'],
  ['node_modules/.pnpm/shop@1.2.3/node_modules/shop/a.js', '../node_modules/shop/a.js'],
])('takes %s for %s', (...files) => {
  const [one, other] = files.map((file) => placeOf({ file, function: 'list' } as any));
  expect(one).toBe(other);
  expect(one).not.toBe(placeOf({ file: 'src/orders/service.ts', function: 'list' } as any));
});

it('is the same for lists of other lengths, and is taken by findings.ignore', async () => {
  const cut = ({ users }, length) =>
    users
      .createQueryBuilder('u')
      .leftJoinAndSelect('u.orders', 'o')
      .where({ id: In(range(length)) })
      .limit(3)
      .getMany();
  const loop = ({ users }) => Promise.all(range(5).map((id) => users.findBy({ id })));
  const first = await openShop(anyDriver);
  const [{ findingId }] = await findingsOf(() => cut(first, 4));

  const shop = await openShop(anyDriver, { logger: { findings: { ignore: [findingId] } } });
  await runJob('both', () => cut(shop, 7).then(() => loop(shop)));
  expect(shop.lines.filter(({ finding }) => finding)).toMatchObject([{ finding: 'nPlusOne' }]);
});

onEachDriver(
  (driver) => {
    it('is the same in another schema', async () => {
      const { dataSource, linesOf } = await openShop(driver);
      for (const schema of ['run_a1', 'run_b2']) {
        await dataSource.query(`CREATE SCHEMA ${schema}; CREATE TABLE ${schema}.things (id int)`);
        const read = (id) => dataSource.query(`SELECT * FROM ${schema}.things WHERE id = $1`, [id]);
        await runJob('read', () => Promise.all(range(5).map(read)));
      }
      const [one, other] = linesOf('n+1 queries');
      expect([one.table, other.table]).toEqual(['run_a1.things', 'run_b2.things']);
      expect(other.findingId).toBe(one.findingId);
    });
  },
  ['postgres'],
);

onEachDriver((driver) => {
  it.each([0, 12, 60])('finds identical reads with %i ms of computing between them', async (ms) => {
    const { users, linesOf } = await openShop(driver);
    await runJob('reads', async () => {
      for (let turn = 0; turn < 5; turn += 1) {
        await users.findOneBy({ id: 1 });
        for (const end = performance.now() + ms; performance.now() < end;);
      }
      for (const id of [1, 2, 1, 2, 3]) await users.findBy({ id });
    });
    const found = linesOf('n+1 queries').map(({ count, dependsOnTime }) => [count, dependsOnTime]);
    expect(found).toEqual([
      [5, true],
      [5, undefined],
    ]);
  });
});
