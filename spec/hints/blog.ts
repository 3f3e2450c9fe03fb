// The tables on which the specs of N+1 hints run their loops.
import {
  Column,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { newDatabase, openShop, range, type DriverName } from '../support';

@Entity('teams')
export class Team {
  @PrimaryColumn('int') id: number;
  @Column('varchar') name: string;
}

@Entity('authors')
export class Author {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { unique: true }) handle: string;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Team, { eager: true }) team: Team;
  @OneToMany(() => Post, (post) => post.author) posts: Post[];
  @OneToMany(() => Reply, (reply) => reply.writer) replies: Reply[];
}

@Entity('topics', { orderBy: { name: 'DESC' } })
export class Topic {
  @PrimaryColumn('int') id: number;
  @Column('varchar') name: string;
  @ManyToMany(() => Post, (post) => post.topics, { lazy: true }) posts: Promise<Post[]>;
}

@Entity('labels')
export class Label {
  @PrimaryColumn('int') id: number;
}

const NEGATED = { to: (value) => value && -value, from: (value) => value && -value };

@Entity('posts')
export class Post {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { name: 'post_title' }) title: string;
  @Column('int') score: number;
  @Column('int') group: number;
  @Column('int', { transformer: NEGATED }) code: number;
  @Column('int', { select: false }) secret: number;
  @Column('bigint') serial: string;
  @Column('date') day: string;
  @Column('int', { name: 'author_id' }) authorId: number;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Author, (author) => author.posts)
  @JoinColumn({ name: 'author_id' })
  author: Author;
  @OneToMany(() => Reply, (reply) => reply.post) replies: Reply[];
  @ManyToMany(() => Topic, (topic) => topic.posts) @JoinTable() topics: Topic[];
  @ManyToMany(() => Label) @JoinTable() labels: Label[];
}

@Entity('replies')
export class Reply {
  @PrimaryColumn('int') id: number;
  @Column('int') likes: number;
  @ManyToOne(() => Post, (post) => post.replies) post: Post;
  @ManyToOne(() => Author, (author) => author.replies, { lazy: true }) writer: Promise<Author>;
}

@Entity('folders')
export class Folder {
  @PrimaryColumn('int') id: number;
  @Column('int', { nullable: true }) parentId: number;
  /** A link that no relation declares. */
  @Column('int', { nullable: true }) above: number;
  @ManyToOne(() => Folder, (folder) => folder.children, { lazy: true }) parent: Promise<Folder>;
  @OneToMany(() => Folder, (folder) => folder.parent, { lazy: true }) children: Promise<Folder[]>;
}

const Setting = new EntitySchema({
  name: 'Setting',
  columns: { id: { type: 'int', primary: true } },
});

export const ENTITIES = { Team, Author, Topic, Label, Post, Reply, Folder };

export const upTo = (length: number) => range(length).map((n) => n + 1);

/** From the root down. Each but the last also has a leaf, whose id is 100 more. */
export const BRANCH = [40, 7, 93, 12, 58, 31, 76, 25];

/** Authors 1 to 6 have five posts each, of which author 1's first is deleted. Author 7 has none. */
const ROWS: [any, object[]][] = [
  [Team, upTo(2).map((id) => ({ id, name: `team ${id}` }))],
  [Author, upTo(7).map((id) => ({ id, handle: `a${id}`, team: { id: (id % 2) + 1 } }))],
  [Topic, upTo(6).map((id) => ({ id, name: `topic ${id}` }))],
  [Label, upTo(6).map((id) => ({ id }))],
  [Setting, upTo(6).map((id) => ({ id }))],
  [
    Post,
    upTo(30).map((id) => ({
      id,
      title: `post ${id % 10}`,
      score: (id * 7) % 31,
      group: id % 7,
      code: id % 8,
      secret: id % 9,
      serial: String(id % 11),
      day: `2024-01-0${(id % 7) + 1}`,
      authorId: ((id - 1) % 6) + 1,
      deletedAt: id === 1 ? new Date(2024, 0, 1) : null,
    })),
  ],
  [
    Reply,
    upTo(48).map((id) => ({
      id,
      likes: (id * 5) % 49,
      post: { id: (id % 16) + 2 },
      writer: { id: (id % 6) + 1 },
    })),
  ],
  [
    Folder,
    [
      ...BRANCH.map((id, at) => [id, BRANCH[at - 1] ?? null]),
      ...BRANCH.slice(0, -1).map((id) => [id + 100, id]),
    ].map(([id, parentId]) => ({ id, parentId, above: parentId })),
  ],
];

export const insert = (manager, entity, rows: object[]) =>
  manager.createQueryBuilder().insert().into(entity).values(rows).updateEntity(false).execute();

export async function openBlog(driver: DriverName) {
  const database = {
    ...(await newDatabase(driver)),
    entities: [...Object.values(ENTITIES), Setting],
  };
  const { dataSource } = await openShop(driver, { database, logger: { level: 'error' } });
  const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
  await dataSource.transaction(async (manager) => {
    for (const { query } of upQueries) await manager.query(query);
    for (const [entity, rows] of ROWS) await insert(manager, entity, rows);
    for (const name of ['topics', 'labels']) {
      const { junctionEntityMetadata: junction } = dataSource
        .getMetadata(Post)
        .findRelationWithPropertyPath(name);
      const [post, other] = junction.columns.map(({ propertyName }) => propertyName);
      const pairs = upTo(12).flatMap((id) => [0, 2].map((step) => [id, ((id + step) % 6) + 1]));
      await insert(
        manager,
        junction.target,
        pairs.map(([a, b]) => ({ [post]: a, [other]: b })),
      );
    }
  });
  return dataSource;
}
