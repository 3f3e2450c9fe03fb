import { DataSource } from 'typeorm';
import { Project } from '../end-to-end/loading/project';
import { closeLater, newDatabase, onEachServer } from '../support';

/** Two columns of `posts` have changed. The logger is the default one, on stdout. */
const dataSourceFile = ({ type, url }) => `
  const { DataSource, EntitySchema } = require('typeorm');
  const { TracingLogger } = require('typeorm-tracing');

  const files = require('fs').readdirSync('.').filter((name) => name.endsWith('-Widen.js'));
  const columns = {
    id: { type: 'int', primary: true },
    title: { type: 'varchar', length: 100, nullable: true },
    body: { type: 'text', nullable: true },
  };
  exports.dataSource = new DataSource({
    ...${JSON.stringify({ type, url })},
    entities: [new EntitySchema({ name: 'Post', tableName: 'posts', columns })],
    migrations: files.map((name) => require('./' + name)),
    logger: new TracingLogger({ level: 'warn' }),
  });
`;

onEachServer((driver) => {
  it("TypeORM's CLI warns at migration:generate, before migration:run empties the columns", async () => {
    const database = await newDatabase(driver);
    const plain = await closeLater(new DataSource(database)).initialize();
    await plain.query(
      'CREATE TABLE posts (id int PRIMARY KEY, title varchar(50), body varchar(50))',
    );
    await plain.query("INSERT INTO posts VALUES (1, 'a', 'b')");
    const project = new Project();
    project.write('data-source.js', dataSourceFile(database));
    async function findingsOf(...args: string[]) {
      const cli = ['node_modules/typeorm/cli.js', ...args, '--dataSource', 'data-source.js'];
      const { code, stdout, stderr } = await project.node('--no-deprecation', ...cli);
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      const lines = stdout.split('\n').filter((line) => line.includes('"recreatedColumn"'));
      return lines.map((line) => JSON.parse(line));
    }
    const both = (fields) =>
      ['title', 'body'].map((name) => ({ level: 'warn', columns: [name], ...fields }));

    expect(await findingsOf('migration:generate', 'Widen', '--outputJs')).toMatchObject(
      both({ entity: 'Post', hint: expect.stringContaining('ALTER TABLE') }),
    );
    expect(await plain.query('SELECT * FROM posts')).toEqual([{ id: 1, title: 'a', body: 'b' }]);

    expect(await findingsOf('migration:run')).toMatchObject(
      both({ caller: expect.stringMatching(/-Widen\.js:\d+$/) }),
    );
    expect(await plain.query('SELECT * FROM posts')).toEqual([{ id: 1, title: null, body: null }]);
  });
});
