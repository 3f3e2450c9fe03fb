import { LessThan, MoreThan } from 'typeorm';
import { addOrders, findingsOf } from '../findings/findings-of';
import { here, onEachDriver, openShop } from '../support';
import { codeOf, run } from './follow';
import { alarmsOf, openWorkshop } from './saves';

const joined = (users, condition?) =>
  users.createQueryBuilder('u').leftJoinAndSelect('u.orders', 'o', condition).where('u.id = 1');

/** Each gives user 1 with only one of its two orders. */
const CUTS = {
  "a join's condition": (users) => joined(users, 'o.total < 15').getOne(),
  'a where': (users) => joined(users).andWhere('o.total < :n', { n: 15 }).getOne(),
  'a limit': (users) => joined(users).orderBy('o.id').limit(1).getOne(),
  'an inner join below': (users) => joined(users).innerJoin('o.items', 'i', 'i.id = 1').getOne(),
  'find options': (users) =>
    users.findOne({ where: { id: 1, orders: { total: 10 } }, relations: { orders: true } }),
  'a copy with a longer list': async (users) => {
    const user = await joined(users, 'o.total < 15').getOne();
    return { ...user, orders: [...user.orders, { id: 1 }] };
  },
};

onEachDriver((driver) => {
  it('a list that was cut loses its other rows, and the hint keeps them', async () => {
    const { users: repository, orders } = await openShop(driver);
    const linked = async () =>
      (await orders.find({ where: { userId: 1 }, order: { id: 'ASC' } })).map(({ id }) => id);
    let hint;
    for (const [name, read] of Object.entries(CUTS)) {
      const wrong = await read(repository);
      const findings = await findingsOf(() => repository.save(wrong));
      expect({ name, findings }).toMatchObject({
        name,
        findings: [
          {
            kind: 'unlinkedRows',
            caller: here(-6),
            entity: 'User',
            relations: ['orders'],
            rows: 1,
          },
        ],
      });
      expect(await linked()).toEqual([1]);
      await orders.update(2, { userId: 1 });

      [{ hint }] = findings;
      const entity = Object.assign(await read(repository), { name });
      await run(codeOf(hint)[0], { entity });
      expect(await findingsOf(() => repository.save(entity))).toEqual([]);
      expect(await linked()).toEqual([1, 2]);
      expect(await repository.findOneBy({ id: 1 })).toMatchObject({ name });
    }
    const entity = await repository.findOneBy({ id: 1 });
    await run(codeOf(hint)[1], { repository, entity, added: [{ id: 3 }], removed: [{ id: 1 }] });
    expect(await linked()).toEqual([2, 3]);
  });

  it.each([
    ['parts', 'unlinked'],
    ['gadgets', 'unlinked'],
    ['deleted', 'deleted'],
  ])('the other rows of "%s" are %s', async (list, verb) => {
    const { makers: repository } = await openWorkshop(driver);
    const read = (where?) =>
      repository.findOne({ where: { id: 1, ...where }, relations: { [list]: true } });
    const wrong = await read({ [list]: { id: LessThan(3) } });
    const findings = await findingsOf(() => repository.save(wrong));
    expect(findings).toMatchObject([{ kind: 'unlinkedRows', relations: [list], rows: 1 }]);
    expect(findings[0].hint).toContain(`save() ${verb} the others`);
    expect(await (await read())[list]).toHaveLength(2);

    const entity = await read({ [list]: { id: 1 } });
    const [unset, link] = codeOf(findings[0].hint);
    await run(`${unset}; await repository.save(entity)`, { entity, repository });
    expect(await (await read())[list]).toHaveLength(2);
    await run(link, { entity, repository, added: [], removed: [{ id: 1 }] });
    expect(await (await read())[list]).toMatchObject([{ id: 2 }]);
  });

  it('follows a cascade', async () => {
    const { widgets, parts } = await openWorkshop(driver);
    const widget = await widgets.findOne({
      where: { id: 1, maker: { deleted: { id: 1 } } },
      relations: { maker: { deleted: true } },
    });
    expect(await findingsOf(() => widgets.save(widget))).toMatchObject([
      { kind: 'unlinkedRows', entity: 'Maker', relations: ['deleted'], rows: 2 },
    ]);
    expect(await parts.count()).toBe(1);
  });

  it('is silent where the application chose the rows, or none is lost', async () => {
    const shop = await openShop(driver);
    const { users, orders } = shop;
    await addOrders(shop, 1, 1);
    const save = async (reading, change?) => {
      const user = await reading;
      change?.(user);
      await users.save(user);
    };
    const cut = () => joined(users, 'o.total > 15').getOne();
    const cases = {
      'a row taken from a whole list': () => save(joined(users).getOne(), (u) => u.orders.pop()),
      'a row taken from a list that its filter left whole': () =>
        save(joined(users, 'o.total >= 0').getOne(), (user) => user.orders.pop()),
      'a cut list that is replaced': () => save(cut(), (user) => (user.orders = [{ id: 2 }])),
      'a cut list that is emptied': () => save(cut(), (user) => (user.orders = [])),
      'a cut list that is filled up': () =>
        save(cut(), (user) => user.orders.push({ id: 1 }, { id: 13 })),
      'a cut list that is given to another': async () =>
        users.save({ id: 2, orders: (await cut()).orders }),
      'a join that only filters': () =>
        save(users.findOneBy({ id: 1, orders: { total: MoreThan(15) } })),
      'a second join that filters': () =>
        save(joined(users).innerJoin('u.orders', 'big', 'big.total > 15').getOne()),
      'a page': () => save(joined(users).take(1).getOne()),
      'a list that is mapped to another property': () =>
        save(
          users
            .createQueryBuilder('u')
            .leftJoinAndMapMany('u.big', 'u.orders', 'o', 'o.total > 15')
            .getOne(),
        ),
      'a row of the cut list': async () => orders.save({ ...(await cut()).orders[0], total: 21 }),
    };
    expect(await alarmsOf(cases, () => orders.update([1, 2, 13], { userId: 1 }))).toEqual([]);
  });

  it('is silent about orphans that stay, a list without a cascade, and soft-deleted rows', async () => {
    const { makers, parts, gadgets } = await openWorkshop(driver);
    const read = (list, where?) =>
      makers.findOne({ where: { id: 1, [list]: where ?? {} }, relations: { [list]: true } });
    const cases = {
      disabled: async () => makers.save(await read('kept', { id: 1 })),
      'no cascade': async () =>
        gadgets.save({ id: 1, name: 'b', __maker__: await read('parts', { id: 1 }) }),
      'soft-deleted': async () => {
        expect(await parts.countBy({ keeping: { id: 1 } })).toBe(3);
        await parts.softDelete(3);
        await makers.save(await read('deleted'));
        await makers.save(await read('parts'));
      },
    };
    expect(await alarmsOf(cases, () => {})).toEqual([]);
  });
});
