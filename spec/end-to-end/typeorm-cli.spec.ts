import { Project } from './loading/project';

/** The file that the CLI's `--dataSource` names. Its logger is the default one, on stdout. */
const dataSourceFile = (loggerOptions: object) => `
  const { DataSource } = require('typeorm');
  const { SpanSubscriber, TracingLogger } = require('typeorm-tracing');

  class AddUsers1700000000000 {
    async up(runner) {
      await runner.query('CREATE TABLE users (email text)');
      await runner.query("INSERT INTO users VALUES ('ann@example.com')");
    }
    async down() {}
  }

  exports.dataSource = new DataSource({
    type: 'sqljs',
    migrations: [AddUsers1700000000000],
    logger: new TracingLogger(${JSON.stringify({ slowThresholdMs: 0, ...loggerOptions })}),
    subscribers: [SpanSubscriber],
  });
`;

describe("`migration:run` of TypeORM's CLI", () => {
  const project = new Project();

  async function runMigrations(loggerOptions: object) {
    project.write('data-source.js', dataSourceFile(loggerOptions));
    const { code, stdout, stderr } = await project.node(
      ...['node_modules/typeorm/cli.js', 'migration:run', '--dataSource', 'data-source.js'],
    );
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const lines = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    return {
      progress: lines.flatMap(({ detail }) => detail ?? []),
      statements: lines.filter(({ sql }) => sql),
    };
  }

  const EXECUTED = expect.stringMatching(/^Migration AddUsers\d+ has been +executed successfully/);

  it('shows its progress, and no statement at level warn', async () => {
    const { progress, statements } = await runMigrations({ level: 'warn' });
    expect(progress).toContainEqual(EXECUTED);
    expect(statements).toEqual([]);
  });

  it('shows each statement once too, without its values, where no level is set', async () => {
    const { progress, statements } = await runMigrations({});
    expect(progress).toContainEqual(EXECUTED);
    expect(statements.filter(({ table }) => table === 'users')).toMatchObject([
      { sql: 'CREATE TABLE users (email text)', caller: 'data-source.js:7' },
      { sql: 'INSERT INTO users VALUES (?)', caller: 'data-source.js:8' },
    ]);
  });
});
