import { BullModule, getQueueToken, Processor, WorkerHost } from '@nestjs/bullmq';
import { InjectRepository } from '@nestjs/typeorm';
import { context, propagation, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { Queue, Worker, type Job } from 'bullmq';
import { runJob } from 'typeorm-tracing';
import { openNest } from '../frameworks/nest';
import { startRedis } from '../servers/redis';
import {
  inSpan,
  onCleanUp,
  onEachDriver,
  openShop,
  parentOf,
  release,
  span,
  spans,
  until,
  User,
  useSdk,
} from '../support';

useSdk();

@Processor('greetings')
class Greetings extends WorkerHost {
  constructor(@InjectRepository(User) private readonly users) {
    super();
  }

  async process({ data }: Job) {
    return (await this.users.findOneBy({ id: data.id })).name;
  }
}

function define() {
  let redis, connection;
  beforeAll(async () => {
    redis = await startRedis();
    connection = { url: redis.url };
  });
  afterAll(() => redis?.stop());

  it('continues the trace of the request that added the job, as in docs/recipes.md', async () => {
    const { users, linesOf } = await openShop('sqljs');
    const queue = new Queue('invoices', { connection });
    const worker = new Worker(
      'invoices',
      (job) =>
        runJob('send invoice', { id: job.id, traceparent: job.data.traceparent }, () =>
          users.findOneBy({ id: job.data.id }),
        ),
      { connection, concurrency: 2 },
    );
    onCleanUp(() => Promise.all([queue.close(), worker.close()]));

    await inSpan('checkout', () => {
      const data = { id: 1 };
      propagation.inject(context.active(), data);
      return queue.add('send', data, { jobId: 'invoice-1' });
    });
    await until(() => spans('send invoice').length);

    expect(linesOf('request summary')).toMatchObject([
      { requestId: 'invoice-1', operation: 'send invoice', queries: 1 },
    ]);
    expect(parentOf(span('SELECT users'))).toBe(span('send invoice'));
    expect(parentOf(span('send invoice'))).toBe(span('checkout'));
  });

  it("makes a unit of each job of a NestJS processor, and leaves the job's outcome", async () => {
    const { app, linesOf } = await openNest({
      imports: [
        BullModule.forRoot({ connection }),
        BullModule.registerQueue({ name: 'greetings' }),
      ],
      providers: [Greetings],
    });
    const queue = app.get<Queue>(getQueueToken('greetings'));
    await queue.add('greet', { id: 1 }, { jobId: 'found' });
    await queue.add('greet', { id: 99 }, { jobId: 'missing' });
    await until(() => queue.getFailedCount());

    expect((await queue.getJob('found')).returnvalue).toBe('User 1');
    expect(linesOf('request summary')).toMatchObject([
      { requestId: 'found', operation: 'Greetings.process', queries: 1 },
      { requestId: 'missing', operation: 'Greetings.process', queries: 1 },
    ]);
    expect(spans('Greetings.process').map(({ kind, status }) => [kind, status.code])).toEqual([
      [SpanKind.CONSUMER, SpanStatusCode.UNSET],
      [SpanKind.CONSUMER, SpanStatusCode.ERROR],
    ]);
  });
}

// Redis is a server's program, which `npm test` must not need. Once beside PostgreSQL is enough.
(release === '0.3' ? describe : describe.skip)('BullMQ', () => onEachDriver(define, ['postgres']));
