// TypeORM's real drivers, on stand-in clients.
import { SpanStatusCode } from '@opentelemetry/api';
import { DataSource, EntitySchema } from 'typeorm';
import { instrument, runWithContext } from 'typeorm-tracing';
import { pointsOf, totalCount } from '../metrics/points';
import { here, openShop, release, span, spans, statementSpans, useSdk } from '../support';
import { aurora, cockroach, hana, oracle, spanner, sqlServer } from './stand-ins';

useSdk();

const Thing = new EntitySchema<any>({
  name: 'Thing',
  tableName: 'things',
  columns: { id: { type: Number, primary: true } },
});

async function open(options, more = {}) {
  const database = { ...options, entities: [Thing] };
  const shop = await openShop(options.type, { database, cold: true, ...more });
  return { ...shop, things: shop.dataSource.getRepository(Thing) };
}

const CASES: [string, () => object, string][] = [
  ['CockroachDB', () => cockroach().options, 'shop|public'],
  ['Aurora MySQL', () => aurora('aurora-mysql'), 'shop'],
  ['Aurora PostgreSQL', () => aurora('aurora-postgres'), 'shop'],
  ['Spanner', spanner, 'acme|eu|shop'],
  ['SAP HANA', hana, 'shop'],
  ['Oracle', oracle, 'ORCL'],
  ['SQL Server', sqlServer, 'EU|shop'],
];
// 0.3.18 needs a pool from one more package for HANA.
const cases = CASES.filter(([name]) => release !== 'oldest' || !/HANA/.test(name));

it.each(cases)('gives each statement on %s one line and one span', async (_, options, name) => {
  const { dataSource, things, lines, clear } = await open(options());
  await dataSource.query('SELECT 1');
  expect(lines).toHaveLength(1);
  clear();

  const caller = here(1);
  expect(await things.findBy({ id: 1 })).toHaveLength(2);
  await things.delete({ id: 1 });
  await dataSource.query('SELECT * FROM things');
  expect(lines).toMatchObject([{ rows: 2, caller }, { rows: 5 }, { rows: 2 }]);
  expect(statementSpans().map(({ attributes }) => attributes['db.namespace'])).toEqual([
    name,
    name,
    name,
  ]);
});

describe("Aurora's Data API", () => {
  // Read before any spec of the file has opened Aurora.
  const before = DataSource.prototype.createQueryRunner;

  it('leaves the prototype of DataSource as it was, once it has been found', async () => {
    const { things } = await open(aurora('aurora-mysql'));
    await things.find();
    await things.find();
    expect(DataSource.prototype.createQueryRunner).toBe(before);
  });

  it('has a span for its first statement too, with instrument()', async () => {
    const { dataSource, things, lines } = await open(aurora('aurora-mysql'));
    instrument(dataSource);
    await things.findBy({ id: 1 });
    expect(lines).toMatchObject([{ rows: 2 }]);
    expect(statementSpans()).toHaveLength(1);
  });
});

describe('CockroachDB', () => {
  const failOnce = (start: string) => {
    let left = 1;
    return cockroach((sql) => (sql.startsWith(start) && left-- > 0 ? '40001' : undefined)).options;
  };
  const work = async (manager) => {
    await manager.query("SELECT * FROM things WHERE name = 'ann'");
    return manager.query('DELETE FROM things');
  };

  it('fails the statement that is retried, and gives its call those of the retry', async () => {
    const { dataSource, lines, linesOf } = await open(failOnce('DELETE'));
    const result = await runWithContext({ requestId: 'r1' }, () => dataSource.transaction(work));
    expect(result).toEqual([[], 5]);

    const statements = lines.filter(({ sql }) => sql).slice(2, -2);
    expect(statements.map(({ message, sql }) => `${message}: ${sql}`)).toEqual([
      'query: SELECT * FROM things WHERE name = ?',
      'query failed: DELETE FROM things',
      'query: ROLLBACK TO SAVEPOINT cockroach_restart',
      'query: SELECT * FROM things WHERE name = ?',
      'query: DELETE FROM things',
    ]);
    const [{ caller, error }] = linesOf('query failed');
    expect([error.code, caller]).toEqual(['40001', expect.stringContaining('other-databases')]);
    for (const line of statements.slice(2)) expect(line).toMatchObject({ caller, requestId: 'r1' });
    expect(spans('DELETE things').map(({ status }) => status.code)).toEqual([
      SpanStatusCode.ERROR,
      SpanStatusCode.UNSET,
    ]);
    expect(span('transaction').attributes['typeorm.transaction.outcome']).toBe('commit');
  });

  it('commits a transaction whose commit is retried', async () => {
    const { dataSource, linesOf } = await open(failOnce('RELEASE'));
    await dataSource.transaction(work);
    expect(linesOf('query failed')).toMatchObject([{ sql: 'RELEASE SAVEPOINT cockroach_restart' }]);
    expect(span('transaction').attributes['typeorm.transaction.outcome']).toBe('commit');
  });

  it('sees a broken connection go back to the pool', async () => {
    const { options, clients } = cockroach();
    const { dataSource } = await open(options);
    const runner = dataSource.createQueryRunner();
    await runner.startTransaction();
    const before = totalCount(await pointsOf('db.client.connection.use_time'));
    clients.at(-1).emit('error', new Error('Connection terminated unexpectedly'));
    expect(span('transaction').attributes['typeorm.transaction.outcome']).toBe('abandoned');
    expect(totalCount(await pointsOf('db.client.connection.use_time'))).toBe(before + 1);
  });
});

it.each([
  ['/var/run/postgresql', undefined],
  ['db.internal', 5432],
])('gives the server at %s the port %s', async (host, port) => {
  await (await open({ ...cockroach().options, host })).things.find();
  const { attributes } = span(/^SELECT .*things/);
  expect([attributes['server.address'], attributes['server.port']]).toEqual([host, port]);
});
