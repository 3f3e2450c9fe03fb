import { inspect } from 'node:util';
import { captureQueries, matchers } from 'typeorm-tracing/testing';
import { findingsOf } from '../findings/findings-of';
import { anyDriver, here, isServer, onEachDriver } from '../support';
import { codeOf, run } from './follow';
import { alarmsOf, LONG_AGO, openWorkshop } from './saves';

expect.extend(matchers);

const first = (repository) => repository.findOneBy({ id: 1 });

/** Gives an entity whose row has got another price since. */
async function stale(repository) {
  const [entity, other] = [await first(repository), await first(repository)];
  await repository.save(Object.assign(other, { price: 77 }));
  return Object.assign(entity, { name: 'secret' });
}

onEachDriver((driver) => {
  it.each([
    ['Gadget', 'gadgets'],
    ['Widget', 'widgets'],
  ])('a stale %s undoes a change, and the hint keeps it', async (name, table) => {
    const shop = await openWorkshop(driver);
    const repository = shop[table];
    const wrong = await stale(repository);
    const findings = await findingsOf(() => repository.save(wrong));
    expect(findings).toMatchObject([
      { kind: 'lostUpdate', caller: here(-2), entity: name, table, columns: ['price'] },
    ]);
    expect(await first(repository)).toMatchObject({ name: 'secret', price: 10 });
    expect(JSON.stringify(findings)).not.toContain('secret');

    const [update, guarded] = codeOf(findings[0].hint);
    const entity = await stale(repository);
    const variables = { repository, entity, changes: { name: 'new' } };
    expect(await findingsOf(() => run(update, variables))).toEqual([]);
    expect(await first(repository)).toMatchObject({ name: 'new', price: 77 });

    if (name === 'Gadget') {
      const raise = (entity) =>
        run(`return ${guarded}`, { repository, entity, changes: { price: entity.price + 1 } });
      expect(await raise(entity)).toMatchObject({ affected: 0 });
      expect(await raise(await first(repository))).toMatchObject({ affected: 1 });
      expect(await first(repository)).toMatchObject({ price: 78 });
    } else {
      const read = isServer(driver) ? guarded : guarded.replace(/lock: \{.*?\},/, '');
      const raise = () =>
        shop.dataSource.transaction((manager) =>
          run(`const row = ${read}; row.price += 1; await manager.save(row)`, {
            ...variables,
            manager,
          }),
        );
      if (isServer(driver)) await Promise.all([raise(), raise()]);
      else await raise().then(raise);
      expect(await first(repository)).toMatchObject({ price: 79 });
    }
  });

  it('is silent where nothing is undone', async () => {
    const { gadgets, widgets } = await openWorkshop(driver);
    const edit = async (repository, changes, options?) =>
      repository.save(Object.assign(await first(repository), changes), options);
    const ofBoth = (repository) => ({
      'one object saved again and again': async () => {
        const entity = await first(repository);
        for (const price of [1, 2, 3]) await repository.save(Object.assign(entity, { price }));
      },
      'a new object saved twice': async () => {
        const entity = await repository.save({ id: 9, name: 'a', price: 1 });
        await repository.save(Object.assign(entity, { name: 'b' }));
      },
      'a save without reloading': async () => {
        const entity = await edit(repository, { price: 1 }, { reload: false });
        await repository.save(Object.assign(entity, { price: 2 }));
      },
      'an update that the object has too': async () => {
        const entity = await first(repository);
        await repository.update(1, { price: 5 });
        await repository.save(Object.assign(entity, { price: 5, name: 'b' }));
      },
      'a part of an entity': () => repository.save({ id: 1, name: 'b' }),
      preload: async () => repository.save(await repository.preload({ id: 1, name: 'b' })),
      merge: async () =>
        repository.save(repository.merge(await first(repository), { details: { size: 2 } })),
      'a retry after a rollback': async () => {
        const entity = Object.assign(await first(repository), { price: 6 });
        await repository.manager
          .transaction((manager) => manager.save(entity).then(() => Promise.reject(new Error())))
          .catch(() => repository.save(entity));
      },
    });
    const reset = () => widgets.update(1, { name: 'first', price: 10, updatedAt: LONG_AGO });
    const earlier = '2001-01-01T00:00:00.000Z';
    const ofDates = {
      'a date as text from a form': () => edit(widgets, { name: 'b', updatedAt: earlier }),
      'a date that is set back': () => edit(widgets, { name: 'b', updatedAt: new Date(earlier) }),
      'a date that is set back in place': async () => {
        const entity = await first(widgets);
        entity.updatedAt.setFullYear(2001);
        await widgets.save(Object.assign(entity, { name: 'b' }));
      },
      "a database whose clock or zone is ahead of the application's": async () => {
        await widgets.update(1, { updatedAt: new Date(Date.now() + 3_600_000) });
        await edit(widgets, { name: 'b', updatedAt: new Date() });
      },
      'a state that moves on twice': async () => {
        const entity = await first(widgets);
        await widgets.update(1, { name: 'running' });
        await widgets.save(Object.assign(entity, { name: 'done' }));
      },
    };
    expect(await alarmsOf(ofBoth(gadgets), () => {})).toEqual([]);
    expect(await alarmsOf({ ...ofBoth(widgets), ...ofDates }, reset)).toEqual([]);
  });
});

it('sees a copy, a list, a relation, a joined entity and a version from a form', async () => {
  const { gadgets, widgets, makers } = await openWorkshop(anyDriver);
  const lostBy = async (work) => (await findingsOf(work)).map(({ columns }) => columns);
  const copy = { ...(await stale(widgets)) };
  expect(await lostBy(() => widgets.save(copy))).toEqual([['price']]);

  const list = await widgets.find({ relations: { maker: true } });
  await widgets.update([2, 3], { maker: { id: 2 } });
  expect(await lostBy(() => widgets.save(list))).toEqual([['maker.id']]);

  const maker = await makers.findOne({ where: { id: 1 }, relations: { gadgets: true } });
  await gadgets.update([1, 2, 3], { name: 'other' });
  const joined = await maker.gadgets;
  expect(await lostBy(() => gadgets.save(joined))).toEqual([['name']]);

  await gadgets.update(1, { price: 3 });
  const form = await gadgets.preload({ id: 1, version: 1, price: 10 });
  expect(await lostBy(() => gadgets.save(form))).toEqual([['price']]);
});

it('is silent if a subscriber refuses the stale entity', async () => {
  const { gadgets, dataSource } = await openWorkshop(anyDriver);
  const entity = await stale(gadgets);
  dataSource.subscribers.push({ beforeUpdate: () => Promise.reject(new Error('stale')) });
  expect(await findingsOf(() => expect(gadgets.save(entity)).rejects.toThrow('stale'))).toEqual([]);
});

it.each(['logger', 'subscriber'])(
  'needs only the %s, with no request and no caller',
  async (only) => {
    const found = [];
    const options = { caller: false, findings: { onFinding: ({ kind }) => found.push(kind) } };
    const { gadgets, makers } = await openWorkshop(anyDriver, {
      logger: false,
      subscriber: false,
      [only]: options,
    });
    await gadgets.save(await stale(gadgets));
    await makers.save(
      await makers.find({ where: { parts: { id: 1 } }, relations: { parts: true } }),
    );
    const page = { relations: { parts: true }, order: { id: 'ASC' } } as const;
    await makers.createQueryBuilder('m').setFindOptions(page).take(1).getRawMany();
    expect(found).toEqual(['lostUpdate', 'unlinkedRows', 'shortPage']);
  },
);

it('changes neither the statements nor the entities', async () => {
  async function outcome(findings) {
    const { gadgets, widgets, makers } = await openWorkshop(anyDriver, {
      logger: { findings },
      subscriber: false,
    });
    const seen = [];
    const queries = await captureQueries(async () => {
      seen.push(await first(widgets), await gadgets.save(await stale(gadgets)));
      const where = { gadgets: { id: 1 } };
      seen.push(await makers.save(await makers.find({ where, relations: { gadgets: true } })));
    });
    const text = inspect(seen, { showHidden: true, depth: 9 });
    return { text, sql: queries.map(({ sql }) => sql), found: queries.findings.length };
  }
  expect(await outcome(true)).toEqual({ ...(await outcome(false)), found: 2 });
});

it('fails toHaveNoFindings', async () => {
  const { gadgets } = await openWorkshop(anyDriver);
  const entity = await stale(gadgets);
  const queries = await captureQueries(() => gadgets.save(entity));
  expect(() => expect(queries).toHaveNoFindings()).toThrow('overwrote its price');
});
