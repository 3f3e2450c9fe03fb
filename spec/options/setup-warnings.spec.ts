import { runJob, SpanSubscriber } from 'typeorm-tracing';
import { onCleanUp, openShop, range, takeWarnings } from '../support';

it('says once that TypeORM ignores a subscriber instance', async () => {
  const { users } = await openShop('sqljs', {
    subscriber: false,
    subscribers: [new SpanSubscriber()],
  });
  await users.count();
  expect(takeWarnings()).toEqual([expect.stringContaining('without "new"')]);
});

describe('statements that never have a request', () => {
  async function open(logger = {}) {
    let now = performance.now();
    const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
    onCleanUp(() => clock.mockRestore());
    const { dataSource } = await openShop('sqljs', { logger: { level: 'warn', ...logger } });
    async function run(count: number) {
      for (const value of range(count)) await dataSource.query('SELECT ?', [value]);
    }
    return { run, wait: () => (now += 61_000) };
  }

  it('are reported once, after a thousand of them and a minute', async () => {
    const { run, wait } = await open();
    await run(1000);
    expect(takeWarnings()).toEqual([]);
    wait();
    await run(2);
    expect(takeWarnings()).toEqual([expect.stringContaining('runJob(name, fn)')]);
  });

  it('are not reported while they are few, nor once one has had a job', async () => {
    const { run, wait } = await open();
    wait();
    await run(10);
    await runJob('once', () => run(1));
    await run(1000);
    expect(takeWarnings()).toEqual([]);
  });

  it.each(['nPlusOne', 'detectRequests'])('are not reported with %s: false', async (option) => {
    const { run, wait } = await open({ [option]: false });
    wait();
    await run(1000);
    expect(takeWarnings()).toEqual([]);
  });
});
