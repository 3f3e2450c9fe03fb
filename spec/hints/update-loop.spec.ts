import { EntitySchema } from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { each, IDS, loopsIn, open } from '../findings/write-loops';
import { here, isServer, onEachDriver, range } from '../support';
import { codeOf, run } from './follow';
import { alarmsOf } from './saves';

const reversed = (text) => text && [...text].reverse().join('');
const cardOf = (driver) =>
  new EntitySchema<any>({
    name: 'Card',
    columns: {
      id: { type: 'int', primary: true, name: 'card_id' },
      code: { type: 'varchar', unique: true },
      big: { type: 'bigint' },
      board: { type: 'int' },
      position: { type: 'int', name: 'sort_position', default: 0 },
      order: { type: 'varchar', nullable: true },
      isDone: { type: Boolean, default: false },
      due: { type: Date, nullable: true },
      state: { type: 'simple-enum', enum: ['new', 'old'], default: 'new' },
      data: { type: isServer(driver) ? 'json' : 'simple-json', nullable: true },
      note: { type: 'varchar', nullable: true, transformer: { to: reversed, from: reversed } },
      version: { type: 'int', version: true },
    },
  });

const bigOf = (id) => String(2n ** 60n + BigInt(id));
const byId = ({ id, ...values }, { repository }) => repository.update(id, values);
const positions = (count) => range(count).map((n) => ({ id: n + 1, position: count - n }));

const CASES: Record<string, { rows: any[]; turn: (row, variables) => unknown }> = {
  // The last of them is not in the table, and must not get there.
  '300 positions': { rows: [...positions(300), { id: 999, position: 1 }], turn: byId },
  'text that looks like SQL, null, and a value that is left out': {
    rows: ["'; --", ':case1', '$1 ?', 'order id', '\\', null, undefined].map((order, n) => ({
      id: n + 1,
      order,
      position: n,
    })),
    turn: byId,
  },
  'values that TypeORM converts': {
    rows: IDS.map((id) => ({
      id,
      isDone: id % 2 === 0,
      due: new Date(Date.UTC(2030, id, 1, 12)),
      state: id % 2 ? 'old' : 'new',
      data: id % 2 ? { id } : [id, 'a'],
      note: `note ${id}`,
    })),
    turn: byId,
  },
  'another key, beside a condition': {
    rows: range(14).map((n) => ({ code: `c${n + 1}`, position: n + 1 })),
    turn: ({ code, position }, { repository, where }) =>
      repository.update({ ...where, code }, { position }),
  },
  'keys that a float cannot tell apart': {
    rows: IDS.map((id) => ({ big: bigOf(id), position: id })),
    turn: ({ big, position }, { repository }) => repository.update({ big }, { position }),
  },
  'a builder': {
    rows: positions(14),
    turn: ({ id, position }, { builder }) =>
      builder().set({ position }).andWhere('id = :id', { id }).execute(),
  },
};

onEachDriver((driver) => {
  async function openCards() {
    const { dataSource } = await open(driver, [cardOf(driver)]);
    const repository = dataSource.getRepository<any>('Card');
    const cards = range(301).map((n) => n + 1);
    const fill = async () => {
      await repository.clear();
      await repository
        .createQueryBuilder()
        .insert()
        .values(
          cards.map((id) => ({ id, code: `c${id}`, big: bigOf(id), board: id % 2, order: 'a' })),
        )
        .updateEntity(false)
        .execute();
    };
    await fill();
    return { repository, fill };
  }

  it.each(Object.entries(CASES))('%s: the hint leaves the same rows', async (_, { rows, turn }) => {
    const { repository, fill } = await openCards();
    const where = { board: 1 };
    const builder = () => repository.createQueryBuilder().update().where(where);
    const variables = { repository, rows, where, builder };
    const contents = () => repository.find({ order: { id: 'ASC' } });
    const before = await contents();
    const loops = await loopsIn(() => each(rows, (row) => turn(row, variables)));
    expect(loops).toMatchObject([{ entity: 'Card' }]);
    const expected = await contents();
    expect(expected).not.toEqual(before);

    await fill();
    const queries = await captureQueries(() => run(codeOf(loops[0].hint)[0], variables));
    expect(await contents()).toEqual(expected);
    expect(queries.map(({ sql }) => sql.split(' ')[0])).toEqual(['UPDATE']);
    expect(queries.findings).toEqual([]);
  });

  it('names the line and no value, and is silent where one statement would differ', async () => {
    const { repository } = await openCards();
    const loops = await loopsIn(() =>
      each(IDS, (id) => repository.update(id, { order: `secret${id}` })),
    );
    expect(loops).toMatchObject([
      { count: 6, caller: expect.stringContaining(here().split(':')[0]) },
    ]);
    expect(JSON.stringify(loops)).not.toContain('secret');

    const loop = (turn) => () => each(IDS, turn);
    const cases = {
      'unique values that move up': loop((n) => repository.update(n, { code: `c${n - 1}` })),
      'values from SQL': loop((n) => repository.update(n, { position: () => `position + ${n}` })),
      'one row again and again': loop((position) => repository.update(1, { position })),
      'two rows in turn': loop((position) => repository.update((position % 2) + 1, { position })),
      'a check of each version': loop(async (id) =>
        repository.update({ id, big: bigOf(id) }, { position: id }),
      ),
      'other amounts': loop((id) => repository.increment({ id }, 'position', id)),
      'a transaction for each': loop((id) =>
        repository.manager.transaction((manager) => manager.update('Card', id, { position: id })),
      ),
    };
    expect(await alarmsOf(cases, () => {})).toEqual([]);
  });
});
