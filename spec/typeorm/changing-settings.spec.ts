// A listener is told only of what its settings ask for, and those can be odd, or change at any time.
import { TracingLogger } from 'typeorm-tracing';
import { anyDriver, lineCollector, onCleanUp, openShop, slowSql, until, User } from '../support';

it('logs a slow query beside a `maxQueryExecutionTime` that is no number', async () => {
  const { dataSource, linesOf } = await openShop(anyDriver, {
    logger: { level: 'warn', slowThresholdMs: 1 },
    dataSource: { maxQueryExecutionTime: Number(undefined) },
  });
  await dataSource.query(slowSql(anyDriver, 20));
  expect(linesOf('slow query')).toHaveLength(1);
});

it('logs the rest of a transaction once `logging` is turned on inside it', async () => {
  const { dataSource, lines } = await openShop(anyDriver, { logger: { level: undefined } });
  await dataSource.transaction(async (manager) => {
    dataSource.setOptions({ logging: true });
    await manager.findOneBy(User, { id: 1 });
  });
  expect(lines.map(({ sql }) => sql.split(' ')[0])).toEqual(['SELECT', 'COMMIT']);
});

it('watches for stuck work by the limits of a logger that is set later', async () => {
  const { dataSource } = await openShop(anyDriver);
  const { lines, write } = lineCollector();
  dataSource.setOptions({ logger: new TracingLogger({ logger: write, heldConnectionMs: 10 }) });
  const runner = dataSource.createQueryRunner();
  await runner.startTransaction();
  await until(() => lines.some(({ message }) => message === 'connection held'));
  await runner.rollbackTransaction();
  await runner.release();
  expect(lines.find(({ message }) => message === 'connection held').elapsedMs).toBeLessThan(5000);
});

it('fails no call where the limit on stack frames is infinite and read-only', async () => {
  const { users } = await openShop(anyDriver, { logger: { caller: false } });
  const usual = Object.getOwnPropertyDescriptor(Error, 'stackTraceLimit');
  onCleanUp(() => Object.defineProperty(Error, 'stackTraceLimit', usual));
  Object.defineProperty(Error, 'stackTraceLimit', { value: Infinity, writable: false });
  expect(await users.count()).toBe(6);
});
