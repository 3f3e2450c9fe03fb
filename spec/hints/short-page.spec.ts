import { findingsOf } from '../findings/findings-of';
import { here, onEachDriver, openShop } from '../support';
import { codeOf, evaluate, run } from './follow';
import { alarmsOf } from './saves';

const joined = (users) => users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o');
const idsOf = (rows) => rows.map(({ id }) => id);

async function found(read) {
  let rows;
  const findings = await findingsOf(async () => (rows = await read()));
  expect(findings).toMatchObject([{ kind: 'shortPage', entity: 'User' }]);
  return { rows, ...findings[0], pieces: codeOf(findings[0].hint) };
}

onEachDriver((driver) => {
  it("an order on a list shortens a builder's page, and both hints fill it", async () => {
    const { users } = await openShop(driver);
    const ordered = () => joined(users).orderBy('o.total', 'DESC');
    expect(await ordered().take(4).getMany()).toHaveLength(2);
    const { pieces, ...finding } = await found(() => ordered().take(4).getMany());
    expect(finding).toMatchObject({ caller: here(-1), rows: 4, entities: 2 });

    const own = await evaluate(`query${pieces[0]}.getMany()`, { query: ordered().take(4) });
    expect(idsOf(own)).toEqual([1, 2, 3, 4]);
    const all = await ordered().getMany();
    for (const skip of [undefined, 4]) {
      const query = ordered();
      await run(pieces[1], { query, take: 4, skip });
      expect(await query.getMany()).toEqual(all.slice(skip).slice(0, 4));
      expect(await findingsOf(() => query.getMany())).toEqual([]);
    }
  });

  it('so it does for find options', async () => {
    const { users: repository } = await openShop(driver);
    const options: any = {
      relations: { orders: true },
      order: { name: 'DESC', orders: { total: 'DESC' } },
      take: 4,
      skip: 2,
    };
    const all = await repository.find({ ...options, take: undefined, skip: undefined });
    const { pieces } = await found(async () => {
      const [rows] = await repository.findAndCount(options);
      expect(rows).toHaveLength(2);
    });
    const own = await repository.find({ ...options, ...(await evaluate(`{ ${pieces[0]} }`)) });
    expect(idsOf(own)).toEqual([4, 3, 2, 1]);
    const code = `${pieces[1]} ${pieces[2]} return [await query.getMany(), count];`;
    expect(await run(code, { repository, options, take: 4, skip: 2 })).toEqual([all.slice(2), 6]);
  });

  it.each([
    [3, undefined],
    [3, 2],
    [undefined, 2],
  ])('a raw read ignores take(%s).skip(%s), but not the hint', async (take, skip) => {
    const { users } = await openShop(driver);
    const ordered = () => joined(users).orderBy('o.id');
    const all = await ordered().getRawMany();
    const { pieces, caller } = await found(async () =>
      expect(await ordered().take(take).skip(skip).getRawMany()).toEqual(all),
    );
    expect(caller).toBe(here(-2));
    const query = await evaluate(`query${pieces[0]}`, { query: ordered(), take, skip });
    expect(await query.getRawMany()).toEqual(all.slice(skip).slice(0, take));
    expect(await findingsOf(() => query.getRawMany())).toEqual([]);
  });

  it('is silent about pages that are right', async () => {
    const { users, orders } = await openShop(driver);
    const byList = () => joined(users).orderBy('o.total');
    const cases = {
      'rows that ran out': () => byList().take(20).getMany(),
      'the last page': () => joined(users).orderBy('u.id').take(4).skip(4).getManyAndCount(),
      'an order on its own column': () => joined(users).orderBy('u.name').take(4).getMany(),
      'an order on a to-one join': () =>
        orders.find({ relations: { user: true }, order: { user: { name: 'ASC' } }, take: 4 }),
      'one row in each list': () => byList().where('o.id IN (1, 3, 5, 7)').take(3).getMany(),
      'one entity with a sorted list': () =>
        users.findOne({
          where: { id: 1 },
          relations: { orders: true },
          order: { orders: { id: 'ASC' } },
        }),
      'a page of the one entity with a key': () =>
        users.find({
          where: { id: 1 },
          relations: { orders: true },
          order: { orders: { id: 'ASC' } },
          take: 2,
        }),
      'a raw page of one table': () => users.createQueryBuilder().take(2).skip(2).getRawMany(),
      'raw rows that fit the page': () => joined(users).take(20).skip(0).getRawMany(),
      'raw rows with a limit too': () =>
        joined(users).take(2).skip(2).limit(2).offset(2).getRawMany(),
      'a total from the builder of a page': () =>
        joined(users).take(2).skip(2).select('SUM(o.total)', 'sum').getRawOne(),
      'entities with their raw rows': () => joined(users).take(2).getRawAndEntities(),
    };
    expect(await alarmsOf(cases, () => {})).toEqual([]);
  });
});
