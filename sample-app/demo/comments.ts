// A scene of the demo that needs a big table, and so has a database of its own.
import 'reflect-metadata';
import { Column, DataSource, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { TracingLogger, type Finding } from 'typeorm-tracing';
import { paint } from './paint';

const POSTS = 5000;
const COMMENTS = 100_000;
const LIMIT_MS = 60_000;

@Entity('posts')
class Post {
  @PrimaryGeneratedColumn()
  id!: number;
}

@Entity('comments')
class Comment {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar')
  text!: string;

  @ManyToOne(() => Post)
  post!: Post;
}

const numbers = (count: number) =>
  `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})`;

/** Reads one post's comments until that adds up to a finding, and again with the index that it names. */
async function main(): Promise<void> {
  console.log(`\n${paint('bold', '━━ A missing index: a foreign key that nothing indexes')}\n`);
  let finding: Finding | undefined;
  const logger = new TracingLogger({
    slowThresholdMs: 0,
    explain: { afterMs: 100, timeoutMs: LIMIT_MS },
    findings: { onFinding: (found) => (finding = found) },
  });
  const dataSource = await new DataSource({
    type: 'sqlite',
    database: ':memory:',
    entities: [Post, Comment],
    synchronize: true,
    logger,
  }).initialize();

  async function timeOneRead(): Promise<number> {
    const start = performance.now();
    await dataSource.manager.findBy(Comment, { post: { id: 7 } });
    return performance.now() - start;
  }

  try {
    await dataSource.query(`${numbers(POSTS)} INSERT INTO posts SELECT n FROM numbers`);
    await dataSource.query(
      `${numbers(COMMENTS)} INSERT INTO comments SELECT n, 'Well put', 1 + n % ${POSTS} FROM numbers`,
    );
    const deadline = performance.now() + LIMIT_MS;
    let before = Infinity;
    while (!finding && performance.now() < deadline) before = Math.min(before, await timeOneRead());
    if (!finding?.createIndex) throw new Error('No missing index was found');

    await dataSource.query(finding.createIndex);
    const after = Math.min(await timeOneRead(), await timeOneRead(), await timeOneRead());
    console.log(`\n  ${paint('yellow', finding.hint)}`);
    console.log(
      `  One read took ${before.toFixed(1)} ms, and takes ${after.toFixed(1)} ms with the index.`,
    );
  } finally {
    await dataSource.destroy();
  }
}

void main();
