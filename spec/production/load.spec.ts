import { Writable } from 'node:stream';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { createLogger, transports } from 'winston';
import {
  anyDriver,
  isServer,
  onEachDriver,
  onEachServer,
  openShop,
  Order,
  slowSql,
  spans,
  takeWarnings,
  User,
  useSdk,
} from '../support';
import {
  expectOwnLines,
  expectOwnSpans,
  expectOwnTelemetry,
  runRequests,
  STORES,
  type Request,
} from './requests';

useSdk();

/** One request in 100 is slow, one in 10 fails, and one in 10 writes. */
const mixedWork =
  (driver, dataSource) =>
  async ({ id, number, noted }: Request) => {
    await noted(dataSource.createQueryBuilder(User, id).where({ id: 1 }).getOne());
    if (number % 100 === 0) {
      await noted(dataSource.query(`SELECT * FROM (${slowSql(driver, 30)}) ${id}`));
    } else if (number % 10 === 1) {
      await noted(dataSource.query(`SELECT ${id} FROM users`));
    } else if (number % 10 === 2 && isServer(driver)) {
      await dataSource.transaction(async (manager) => {
        await manager.save(Order, { total: number });
        await noted(manager.query(`SELECT 1 AS ${id}`));
        if (number % 20 === 2) throw new Error('changed its mind');
      });
    }
  };

const failedCount = (requests: Request[]) =>
  requests.filter(({ failures }) => failures.includes(true)).length;

onEachServer((driver) => {
  it.each(Object.keys(STORES))(
    'keeps 1,000 requests on a pool of 2 apart, with %s',
    async (store) => {
      const { options, run } = STORES[store]();
      const { dataSource, lines, linesOf } = await openShop(driver, {
        logger: { ...options, slowThresholdMs: 20 },
        dataSource: { poolSize: 2 },
      });
      const requests = await runRequests(run, mixedWork(driver, dataSource));

      expectOwnTelemetry(requests, lines);
      expect(linesOf('query failed')).toHaveLength(100);
      expect(linesOf('slow query').filter(({ sql }) => /sleep/i.test(sql))).toHaveLength(10);
      const outcomes = spans('transaction').map((s) => s.attributes['typeorm.transaction.outcome']);
      expect(outcomes.sort().join()).toMatch(/^(commit,){50}(rollback,?){50}$/);
    },
  );
});

const fail = () => {
  throw new Error('out of order');
};

onEachDriver(
  (driver) => {
    const runOn = async (logger, subscriber?) => {
      const { options, run } = STORES['its own store']();
      const { dataSource, lines } = await openShop(driver, {
        logger: { ...options, ...logger },
        subscriber,
        dataSource: { poolSize: 2 },
      });
      const requests = await runRequests(run, mixedWork(driver, dataSource));
      expect(failedCount(requests)).toBe(100);
      return { requests, lines };
    };

    it('keeps every line in its request while the exporters fail', async () => {
      const exported = [];
      const exporterThat = (answer) => ({
        export: (batch, done) => (exported.push(...batch), answer(done)),
        shutdown: async () => {},
      });
      const refusing = exporterThat((done) => done({ code: 1, error: new Error('refused') }));
      const tracerProvider = new BasicTracerProvider({
        spanProcessors: [
          new SimpleSpanProcessor(exporterThat(fail)),
          new BatchSpanProcessor(refusing),
        ],
      });
      const { requests, lines } = await runOn({}, { tracerProvider });
      await tracerProvider.shutdown().catch(() => undefined);
      expectOwnLines(requests, lines);
      const ids = new Set(exported.map((span) => span.spanContext().spanId));
      expect(lines.filter((line) => line.sql && !ids.has(line.span_id))).toEqual([]);
    });

    it.each(['onStart', 'onEnd'])(
      "keeps every line in its request while a span processor's %s throws",
      async (hook) => {
        const open = new Set();
        const ledger: any = { onStart: (s) => open.add(s), onEnd: (s) => open.delete(s) };
        const broken: any = { onStart() {}, onEnd() {}, [hook]: fail };
        // A span whose start throws is never handed out, so nothing could end it.
        const spanProcessors = hook === 'onStart' ? [broken, ledger] : [ledger, broken];
        const tracerProvider = new BasicTracerProvider({ spanProcessors });
        const { requests, lines } = await runOn({}, { tracerProvider });
        expectOwnLines(requests, lines);
        expect(open.size).toBe(0);
        expect(takeWarnings()).toEqual([expect.stringContaining('Recording a span failed')]);
      },
    );

    it.each([
      ['throws', () => fail],
      ['rejects', () => async () => fail()],
      [
        'is winston with a transport that throws',
        () => {
          const stream = new Writable({ write: fail });
          return createLogger({ transports: [new transports.Stream({ stream })] });
        },
      ],
    ])('keeps every span in its request while the logger %s', async (_, makeLogger) => {
      const { requests } = await runOn({ logger: makeLogger() });
      expectOwnSpans(requests);
      expect(takeWarnings()).toEqual([expect.stringContaining('The "logger" option failed')]);
    });
  },
  [anyDriver, 'postgres', 'mariadb', 'mysql'],
);
