import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  RelationId,
  TableInheritance,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import { anyDriver, entities, here, openShop, range, span, spans, useSdk } from '../support';

useSdk();

let transformed = 0;

@Entity('authors')
class Author {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { transformer: { to: (name) => (transformed++, name), from: (name) => name } })
  name: string;
}

@Entity('books')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Book {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Author, { cascade: true }) author: Author;
}

@ChildEntity()
class Novel extends Book {}

@Entity('shelves')
class Shelf {
  @PrimaryGeneratedColumn() id: number;
  @OneToMany('Slot', 'shelf') slots: unknown[];
  @RelationId('slots') slotIds: number[];
}

@Entity('slots')
class Slot {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Shelf, 'slots') shelf: Shelf;
}

@Entity('categories')
@Tree('materialized-path')
class Category {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar') name: string;
  @TreeParent() parent: Category;
  @TreeChildren() children: Category[];
}

const open = (options = {}) =>
  openShop(anyDriver, {
    dataSource: {
      entities: [...entities, Author, Book, Novel, Shelf, Slot, Category],
      synchronize: true,
    },
    ...options,
  });

// TypeORM works out a `save` anew if any before-hook ran, which inserts a shared entity twice.
it.each([
  ['a subscriber', undefined],
  ['a disabled subscriber', { enabled: false }],
])('saves exactly as TypeORM alone does, with %s', async (_, subscriber) => {
  const outcomeOf = async (options) => {
    const { dataSource } = await open({ logger: false, ...options });
    transformed = 0;
    const author = { name: 'Ann' };
    await dataSource.manager.save(Book, [{ author }, { author }], { chunk: 1 });
    await dataSource.manager.save(Author, { id: 1, name: 'Bo' });
    return [transformed, await dataSource.query('SELECT * FROM books ORDER BY id')];
  };
  expect(await outcomeOf({ subscriber })).toEqual(await outcomeOf({ subscriber: false }));
});

it.each<[string, (manager) => Promise<unknown>, string]>([
  ['a manager', (manager) => manager.findOneBy(Shelf, { id: 1 }), here()],
  ['a join', (manager) => manager.find(Slot, { relations: { shelf: true } }), here()],
  ['a builder', (manager) => manager.createQueryBuilder(Shelf, 'shelf').getMany(), here()],
])('keeps the caller for the query of a relation id, through %s', async (_, read, caller) => {
  const { dataSource, lines, clear } = await open();
  await dataSource.manager.save(Slot, { shelf: await dataSource.manager.save(new Shelf()) });
  clear();
  await read(dataSource.manager);
  expect(lines).toMatchObject([{ caller }, { caller, table: 'slots' }]);
});

it('names the write of a child entity after that entity', async () => {
  const { dataSource } = await open();
  await dataSource.manager.save(new Novel());
  expect(span('insert Novel').attributes['typeorm.entities.inserted']).toBe(1);
  expect(span('INSERT books').attributes['db.collection.name']).toBe('books');
});

it("does not take the update of a tree's path for the application's", async () => {
  const { dataSource } = await open();
  await dataSource.getTreeRepository(Category).save({ name: 'root' });
  expect(spans('UPDATE categories')).toHaveLength(1);
  expect(span('insert Category').attributes).toMatchObject({
    'typeorm.entities.inserted': 1,
    'typeorm.entities.updated': 0,
  });
});

it('takes `findTrees` for one call, whatever the number of roots', async () => {
  const { dataSource, lines, linesOf, clear } = await open();
  const categories = dataSource.getTreeRepository(Category);
  await categories.save(range(7).map((n) => ({ name: `root ${n}` })));
  clear();
  const caller = here(1);
  await runWithContext({}, () => categories.findTrees());
  expect(linesOf('query').map((line) => line.caller)).toEqual(range(8).map(() => caller));
  expect(lines.filter(({ level }) => level !== 'info')).toEqual([]);
});
