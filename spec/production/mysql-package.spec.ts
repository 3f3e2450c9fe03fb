// The `mysql` package, which TypeORM 0.3 prefers to mysql2. It is installed under another name, so
// that the other specs get mysql2.
import { createServer, connect, type AddressInfo, type Socket } from 'node:net';
import { once } from 'node:events';
import { runWithContext } from 'typeorm-tracing';
import { pointsOf } from '../metrics/points';
import {
  errorOf,
  here,
  newDatabase,
  onCleanUp,
  onEachDriver,
  openShop,
  openSpans,
  range,
  release,
  span,
  until,
  useSdk,
} from '../support';

useSdk();

const PACKAGE = { driver: require('mysql-package'), connectorPackage: 'mysql' };

onEachDriver(
  (driver) => {
    const open = (options = {}, database?) =>
      openShop(driver, { database, dataSource: { ...PACKAGE, ...options } });

    it('gives a read and a write their rows, caller and server', async () => {
      const { users, lines } = await open();
      const caller = here(1);
      await users.find();
      await users.update([1, 2], { name: 'Ada' });
      expect(lines).toMatchObject([
        { rows: 6, caller, poolWaitMs: expect.any(Number) },
        { rows: 2 },
      ]);
      expect(span('SELECT users').attributes).toMatchObject({
        'server.address': '127.0.0.1',
        'db.namespace': expect.stringMatching(/^spec_/),
      });
    });

    it('takes the results of several statements for no rows', async () => {
      const { dataSource, lines } = await open({ multipleStatements: true });
      const results = await dataSource.query('SET @a = 1; SET @b = 2');
      expect(results.map(({ constructor }) => constructor.name)).toEqual(['OkPacket', 'OkPacket']);
      expect(lines.map(({ rows }) => rows)).toEqual([undefined]);
    });

    it('gives a failure its code, and no value', async () => {
      const { users, linesOf } = await open();
      await errorOf(users.insert({ email: 'user1@example.com' }));
      expect(linesOf('query failed')).toMatchObject([{ error: { code: '1062' } }]);
      expect(JSON.stringify([linesOf('query failed'), span('INSERT users').status])).not.toContain(
        'user1',
      );
    });

    it('keeps each statement in its request on a small pool, and reads that pool', async () => {
      const { dataSource, linesOf } = await open({ poolSize: 2 });
      await Promise.all(
        range(20).map((n) =>
          runWithContext({ requestId: `r${n}` }, () => dataSource.query(`SELECT 1 AS r${n}`)),
        ),
      );
      expect(linesOf('query')).toHaveLength(20);
      for (const { sql, requestId } of linesOf('query'))
        expect(sql).toBe(`SELECT ? AS ${requestId}`);
      expect(await pointsOf('db.client.connection.max')).toMatchObject([{ value: 2 }]);
    });

    it('counts a connection that outlasts acquireTimeout', async () => {
      const database = await newDatabase(driver);
      const url = new URL(database.url);
      const server = { host: url.hostname, port: Number(url.port) };
      const sockets: Socket[] = [];
      let isMute = false;
      const relay = createServer((socket) => {
        sockets.push(socket.on('error', () => {}));
        if (!isMute) socket.pipe(connect(server).on('error', () => {})).pipe(socket);
      });
      await once(relay.listen(0, '127.0.0.1'), 'listening');
      onCleanUp(() => [relay.close(), ...sockets.map((socket) => socket.destroy())]);
      url.port = String((relay.address() as AddressInfo).port);

      const { dataSource } = await open({ url: url.href }, database);
      const { pool } = dataSource.driver as any;
      const holders = range(pool._allConnections.length).map(() => dataSource.createQueryRunner());
      for (const holder of holders) await holder.connect();
      isMute = true;
      pool.config.acquireTimeout = 20;
      expect((await errorOf(dataSource.query('SELECT 1'))).code).toBe('PROTOCOL_SEQUENCE_TIMEOUT');
      expect(await pointsOf('db.client.connection.timeouts')).toMatchObject([{ value: 1 }]);
      for (const holder of holders) await holder.release();
    });

    it('ends a stream with its rows', async () => {
      const { users, lines } = await open();
      (await users.createQueryBuilder().stream()).resume();
      await until(() => lines.length > 0);
      expect([lines[0].rows, openSpans()]).toEqual([6, []]);
    });
  },
  // TypeORM 1.x works with mysql2 only.
  release === '1' ? ['none'] : ['mysql'],
);
