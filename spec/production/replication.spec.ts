import { startServer } from '../servers';
import {
  collectMetrics,
  entities,
  newDatabase,
  onEachServer,
  openShop,
  range,
  span,
  statementSpans,
  useSdk,
} from '../support';

useSdk();

onEachServer((driver) => {
  let other;
  beforeAll(async () => {
    other = await startServer(driver);
  });
  afterAll(() => other?.stop());

  const WHERE_AM_I =
    driver === 'postgres'
      ? `SELECT inet_server_port() || '/' || current_database() || '|public' AS place`
      : `SELECT CONCAT(@@port, '/', DATABASE()) AS place`;
  const placeOf = ({ attributes }) => `${attributes['server.port']}/${attributes['db.namespace']}`;

  /** Nothing is really replicated: the replicas are two databases, one of them on another server. */
  async function openReplicated(form: 'URLs' | 'fields') {
    const urls = [];
    for (const at of [undefined, undefined, other.url])
      urls.push((await newDatabase(driver, at)).url);
    const [master, ...slaves] = urls.map((url) => {
      const { hostname: host, port, username, password, pathname } = new URL(url);
      const fields = { host, port: Number(port), username, password, database: pathname.slice(1) };
      return form === 'URLs' ? { url } : fields;
    });
    const places = urls.map((url) => {
      const { port, pathname } = new URL(url);
      return `${port}${pathname}${driver === 'postgres' ? '|public' : ''}`;
    });
    const database = { type: driver, entities, replication: { master, slaves } };
    return { ...(await openShop(driver, { database })), places };
  }

  it.each(['URLs', 'fields'] as const)(
    'names the server that really ran each statement, given %s',
    async (form) => {
      const { dataSource, users, places, clear } = await openReplicated(form);
      const real = await Promise.all(
        range(40).map(async (n) => {
          const runner = dataSource.createQueryRunner(n === 0 ? 'master' : 'slave');
          const [{ place }] = await runner.query(`${WHERE_AM_I}, 1 AS n${n}`);
          await runner.release();
          return place;
        }),
      );
      const spanOf = (n) =>
        statementSpans().find((s) => String(s.attributes['db.query.text']).endsWith(` n${n}`));
      expect(range(40).map(spanOf).map(placeOf)).toEqual(real);
      expect(new Set(real)).toEqual(new Set(places));

      clear();
      await users.update(1, { name: 'Ada' });
      await users.find();
      expect(placeOf(span('UPDATE users'))).toBe(places[0]);
      expect(places.slice(1)).toContain(placeOf(span('SELECT users')));
    },
  );

  it('has metrics for each server and each pool', async () => {
    const { users, places } = await openReplicated('URLs');
    await Promise.all(range(40).map(() => users.count()));
    const found = await collectMetrics();
    const pointsOf = (name): any[] => found.find((m) => m.descriptor.name === name).dataPoints;
    const reads = pointsOf('db.client.operation.duration').filter(
      ({ attributes }) => attributes['db.query.summary'] === 'SELECT users',
    );
    expect(reads.map(placeOf).sort()).toEqual(places.slice(1).sort());
    for (const name of ['max', 'wait_time', 'use_time']) {
      const pools = pointsOf(`db.client.connection.${name}`).map(
        ({ attributes }) => attributes['db.client.connection.pool.name'],
      );
      expect(pools.sort()).toEqual(places.map((place) => `127.0.0.1:${place}`).sort());
    }
  });
});
