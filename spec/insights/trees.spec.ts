import {
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { runWithContext } from 'typeorm-tracing';
import { entities, newDatabase, onEachDriver, openShop } from '../support';

const IDS = [1, 2, 3, 4, 5, 6];

@Entity('employees')
class Employee {
  @PrimaryGeneratedColumn() id: number;
  @Column('int', { nullable: true }) bossId: number;
  @ManyToOne(() => Employee, (boss) => boss.staff, { lazy: true }) boss: Promise<Employee>;
  @OneToMany(() => Employee, (each) => each.boss, { lazy: true }) staff: Promise<Employee[]>;
  @ManyToOne(() => Employee) mentor: Employee;
}

@Entity('comments')
class Comment {
  @PrimaryGeneratedColumn() id: number;
  @ManyToOne(() => Comment) parent: Comment;
}

@Entity('categories')
@Tree('materialized-path')
class Category {
  @PrimaryGeneratedColumn() id: number;
  @TreeParent() parent: Category;
  @TreeChildren() children: Category[];
}

async function openTrees(driver) {
  const database = await newDatabase(driver);
  const { dataSource, linesOf, clear } = await openShop(driver, {
    database: { ...database, entities: [...entities, Employee, Comment, Category] },
    dataSource: { synchronize: true },
  });
  async function hintsOf<Item>(
    items: Item[] | (() => Promise<Item[]>),
    read: (item: Item) => Promise<unknown>,
  ) {
    clear();
    await runWithContext({}, async () => {
      for (const item of Array.isArray(items) ? items : await items()) await read(item);
    });
    return linesOf('n+1 queries').map(({ hint }) => hint);
  }
  return { manager: dataSource.manager, hintsOf };
}

onEachDriver((driver) => {
  it('proposes no relation of a table to itself for a lookup by key', async () => {
    const { manager, hintsOf } = await openTrees(driver);
    expect(await hintsOf(IDS, (id) => manager.findOneBy(Comment, { id }))).toEqual([
      'Fetch all the Comment rows before the loop: `const rows = await manager.find(Comment, { where: { id: In(ids) } })`. In the loop, use `rows.find((row) => row.id === id) ?? null`.',
    ]);
  });

  it('does not propose the parent for a lookup of the children', async () => {
    const { manager, hintsOf } = await openTrees(driver);
    expect(await hintsOf(IDS, (id) => manager.findBy(Comment, { parent: { id } }))).toEqual([
      expect.stringMatching(/^Fetch all the Comment rows .* where: { parent: { id: In\(ids\) } }/),
    ]);
    expect(await hintsOf(IDS, (bossId) => manager.findBy(Employee, { bossId }))).toEqual([
      expect.stringMatching(/^Fetch all the Employee rows .* bossId: In\(ids\)/),
    ]);
  });

  it.each(['boss', 'staff'])('names the lazy relation %s of a table to itself', async (name) => {
    const { manager, hintsOf } = await openTrees(driver);
    const rows = IDS.map(() => ({ bossId: null }));
    await manager.insert(Employee, rows);
    expect(
      await hintsOf(
        () => manager.find(Employee),
        (row) => row[name],
      ),
    ).toEqual([
      expect.stringMatching(`^Load the relation "${name}" together with the Employee rows`),
    ]);
    const loaded = await manager.find(Employee, { relations: { [name]: true } });
    expect(await hintsOf(loaded, (row) => row[name])).toEqual([]);
  });

  it.each(['findDescendants', 'findAncestors'])('finds a loop of %s by path', async (method) => {
    const { manager, hintsOf } = await openTrees(driver);
    const categories = manager.getTreeRepository(Category);
    expect(await hintsOf(IDS, (id) => categories[method]({ id }))).toEqual([
      expect.stringMatching(/^No simple change is safe/),
    ]);
  });
});
