import DataLoader from 'dataloader';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeRequest } from 'typeorm-tracing';
import { onCleanUp, onEachDriver, placeholder } from '../support';
import {
  Author,
  BRANCH,
  ENTITIES,
  Folder,
  Label,
  openBlog,
  Post,
  Reply,
  Topic,
  upTo,
} from './blog';
import { evaluate, run } from './follow';
import {
  builderRows,
  eachCase,
  fetchRows,
  followFetch,
  inTurn,
  mended,
  pick,
  pieceOf,
  plain,
  rawRows,
  sqlOf,
  watch,
  wrong,
} from './follow-loop';

const byId = { id: 'ASC' };
const withoutEager = (hint: string) => (hint.includes('their eager relations') ? ['team'] : []);

type Case = [owner: any, options: object, relation: string, read: (manager, row) => unknown];

const loadMany = (owner, name) => (manager, row) =>
  manager.createQueryBuilder().relation(owner, name).of(row).loadMany();

// prettier-ignore
const RELATIONS: Record<string, Case> = {
  'a foreign key': [Author, {}, 'posts', (manager, { id }) => manager.findBy(Post, { authorId: id })],
  'a page of owners': [Author, { take: 5, skip: 1 }, 'posts', (manager, { id }) => manager.findBy(Post, { author: { id } })],
  'the owner of each row': [Post, {}, 'author', (manager, { authorId }) => manager.findOneBy(Author, { id: authorId })],
  'a many-to-many relation': [Topic, {}, 'posts', (manager, { id }) => manager.findBy(Post, { topics: { id } })],
  'a lazy many-to-one relation': [Reply, {}, 'writer', (_, reply) => reply.writer],
  'a lazy one-to-many relation': [Folder, {}, 'children', (_, folder) => folder.children],
  'a lazy many-to-many relation': [Topic, {}, 'posts', (_, topic) => topic.posts],
  'loadMany': [Post, {}, 'labels', loadMany(Post, 'labels')],
};

onEachDriver((driver) => {
  it('loads the relation with its owners', async () => {
    const { manager } = await openBlog(driver);
    await eachCase(RELATIONS, async ([owner, options, name, read]) => {
      const owners = (more?) => manager.find(owner, { ...options, order: byId, ...more });
      const { hint, result } = await wrong(async () =>
        inTurn(await owners(), (row) => read(manager, row)),
      );
      expect(hint).toContain(`oad the relation "${name}" together with the ${owner.name} rows`);
      const more = await evaluate(`{ ${pieceOf(hint, /^relations/)} }`);
      const fixed = await mended(async () => inTurn(await owners(more), (row) => row[name]), 2);
      expect(plain(fixed, 1, withoutEager(hint))).toEqual(plain(result));
    });
  });

  it('offers no relation that gives other rows, or multiplies them', async () => {
    const { manager } = await openBlog(driver);
    const posts = ({ id }) => manager.findBy(Post, { authorId: id });
    const authors = () => manager.find(Author);
    // prettier-ignore
    const cases: Record<string, [() => Promise<any[]>, (row) => unknown]> = {
      'another condition': [authors, ({ id }) => manager.findBy(Post, { authorId: id, group: 2 })],
      'a limit': [authors, ({ id }) => manager.find(Post, { where: { authorId: id }, take: 3 })],
      'an order': [authors, ({ id }) => manager.find(Post, { where: { authorId: id }, order: { score: 'ASC' } })],
      'owners that have a list': [() => manager.find(Author, { relations: { replies: true } }), posts],
      'owners with deleted rows': [() => manager.find(Author, { withDeleted: true }), posts],
      'owners from a builder': [() => manager.createQueryBuilder(Author, 'a').getMany(), posts],
      "a builder that is named like a relation's": [() => manager.find(Post), ({ id }) =>
        manager.createQueryBuilder(Label, 'labels').where('labels.id = :postsId', { postsId: id }).getMany()],
    };
    await eachCase(cases, async ([owners, read]) => {
      const { hint } = await wrong(async () => inTurn(await owners(), read));
      expect(hint).toMatch(/^(Fetch|Read) all the/);
      expect(hint).not.toContain('the relation');
    });

    const { hints } = await watch(async () => {
      for (const author of await authors()) {
        await posts(author);
        await loadMany(Author, 'replies')(manager, author);
      }
    });
    expect(hints.map((hint) => hint.includes('together with'))).toEqual([true, false]);
  });

  it('loads the relation of owners that were not read as a list', async () => {
    const { manager } = await openBlog(driver);
    const ids = upTo(7).slice(1);
    const loadOne = (_, id) =>
      manager.createQueryBuilder().relation(Post, 'author').of(id).loadOne();
    // prettier-ignore
    const cases = {
      'one-to-many': loadMany(Author, 'posts'),
      'many-to-many': loadMany(Post, 'topics'),
      'many-to-one': loadOne,
      'lazy': (_, id) => manager.create(Reply, { id }).writer,
    };
    await eachCase(cases, async (read) => {
      const { hint, result } = await wrong(() => inTurn(ids, (id) => read(manager, id)));
      expect(hint).toMatch(/^Load the relation "\w+" of all the/);
      expect(hint.includes('lose the order of Topic')).toBe(read === cases['many-to-many']);
      const fixed = await mended(() => followFetch(hint, ids, { manager }));
      expect(plain(fixed, 1, withoutEager(hint))).toEqual(plain(result));
    });
  });

  it('reads a chain or a tree by a recursive query', async () => {
    const { manager } = await openBlog(driver);
    const [root] = BRANCH;
    const leaf = BRANCH.at(-1);
    const up = (link: string) => async (read) => {
      const path = [];
      for (let id = leaf; id !== null; id = path.at(-1)[link])
        path.push([await read(id)].flat()[0]);
      return path;
    };
    const down = async (read, id = root) => {
      const rows = (await read(id)).sort((a, b) => a.id - b.id);
      return [...rows, ...(await inTurn(rows, (row: Folder) => down(read, row.id))).flat()];
    };
    const byFetch = (hint, ids) => fetchRows(hint, { manager, ids });
    const build = (condition, parameters) =>
      manager.createQueryBuilder(Folder, 'f').where(condition, parameters);
    const sql = { select: 'id, above', from: 'folders' };
    const lazily = (name) => (id) => manager.create(Folder, { id })[name];
    const upByLoads = async (read) => {
      const path = [];
      for (let row = await read(leaf); row; row = await read(row.id)) path.push(row);
      return path;
    };
    // prettier-ignore
    const cases: Record<string, [walk: (read) => Promise<any[]>, first: number, read: (id) => unknown, rows: (hint, ids) => Promise<unknown>]> = {
      'upwards': [up('parentId'), leaf, (id) => manager.findOneBy(Folder, { id }), byFetch],
      'by a column that is no relation': [up('above'), leaf, (id) => manager.findOneBy(Folder, { id }), byFetch],
      'downwards': [down, root, (parentId) => manager.findBy(Folder, { parentId }), byFetch],
      'downwards by the relation': [down, root, (id) => manager.findBy(Folder, { parent: { id } }), byFetch],
      'lazy parents': [upByLoads, leaf, lazily('parent'), byFetch],
      'lazy children': [down, root, lazily('children'), byFetch],
      'a builder': [up('parentId'), leaf, (id) => build('f.id = :id', { id }).getOne(), (hint, ids) => builderRows(hint, build, ids)],
      'raw SQL': [up('above'), leaf, (id) => manager.query(sqlOf(sql, `id = ${placeholder(driver)}`), [id]), (hint, ids) => rawRows(hint, manager, sql, ids)],
    };
    await eachCase(cases, async ([walk, first, read, rowsOf]) => {
      const { hint, result } = await wrong(() => walk(read));
      expect(hint).toMatch(/In cannot list them.*WITH RECURSIVE/);
      const rows = await mended(() => rowsOf(hint, [first]));
      const fixed = await walk((id) => pick(hint, rows, id));
      expect(result.length).toBeGreaterThanOrEqual(7);
      expect(plain(fixed, 1, ['loop_key'])).toEqual(plain(result));
    });

    const computed = { ...sql, select: 'id, above + 0 AS next' };
    const { hint } = await wrong(() =>
      up('next')((id) => manager.query(sqlOf(computed, `id = ${id}`))),
    );
    expect(hint).toMatch(/^Keys come from[^`]*a tree repository[^`]*$/);
  });

  it('gives the batch function of a DataLoader', async () => {
    const { manager } = await openBlog(driver);
    let resolve: (id: number) => Promise<unknown>;
    const server = createServer(async (_, response) => {
      describeRequest({ route: '/graphql', operation: 'Authors' });
      response.end(JSON.stringify(await Promise.all(upTo(7).map((id) => resolve(id)))));
    });
    await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
    onCleanUp(() => server.close().closeAllConnections());
    const { port } = server.address() as AddressInfo;
    const ask = async () => (await fetch(`http://127.0.0.1:${port}/graphql`)).json();

    const options = { order: { score: 'ASC' }, take: 2 } as const;
    // prettier-ignore
    const cases: Record<string, typeof resolve> = {
      'a page': (authorId) => manager.find(Post, { ...options, where: { authorId } }),
      'a count': (authorId) => manager.countBy(Post, { authorId }),
      'a relation': (id) => loadMany(Author, 'replies')(manager, id),
    };
    await eachCase(cases, async (read) => {
      resolve = read;
      const { hint, result } = await wrong(ask);
      const code = `${pieceOf(hint, /^const rows/)}; return ${pieceOf(hint, /^ids\.map/)};`;
      const loader = new DataLoader<number, unknown>((ids) =>
        run(code, { ...ENTITIES, manager, ids, options, take: 2 }),
      );
      resolve = (id) => loader.load(id);
      const levels = read === cases['a page'] ? 2 : 1;
      expect(plain(await mended(ask), levels)).toEqual(plain(result, levels));
    });
  });
});
