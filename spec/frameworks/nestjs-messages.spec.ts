// First: loaded from within @nestjs/websockets, it would not find that package, and run no gateway.
import '@nestjs/core';
import { Controller, Get, Injectable } from '@nestjs/common';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { InjectRepository } from '@nestjs/typeorm';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { once } from 'node:events';
import { concatMap, lastValueFrom, of, toArray } from 'rxjs';
import { withSpan } from 'typeorm-tracing';
import { TracedJob } from 'typeorm-tracing/nestjs';
import { WebSocket } from 'ws';
import {
  errorOf,
  onCleanUp,
  parentOf,
  span,
  spans,
  takeWarnings,
  until,
  User,
  useSdk,
} from '../support';
import { openNest } from './nest';

useSdk();

const YEARLY = '0 0 1 1 *';

@Controller()
class Messages {
  constructor(@InjectRepository(User) private readonly users) {}

  @MessagePattern('names')
  names(ids: number[]) {
    return of(...ids).pipe(concatMap(async (id) => (await this.users.findOneBy({ id })).name));
  }

  @EventPattern('seen')
  async seen() {
    await this.users.count();
  }
}

@WebSocketGateway()
class Chat {
  constructor(@InjectRepository(User) private readonly users) {}

  @SubscribeMessage('count')
  async count() {
    return { event: 'count', data: await this.users.count() };
  }
}

@Injectable()
class Tasks {
  constructor(@InjectRepository(User) private readonly users) {}

  @Cron(YEARLY, { name: 'sweep' })
  sweep() {
    return this.users.count();
  }

  @TracedJob('send invoices')
  @Cron(YEARLY, { name: 'above' })
  above() {
    return this.users.count();
  }

  @Cron(YEARLY, { name: 'below' })
  @TracedJob()
  below() {
    return this.users.count();
  }

  @TracedJob('import', (file: { id: string }) => ({ id: file.id }))
  import(file: { id: string }) {
    return this.users.count().then(() => file.id);
  }
}

it.each([false, true])(
  'makes a unit of each message of a microservice, with inheritAppConfig: %s',
  async (inheritAppConfig) => {
    let port;
    const { linesOf } = await openNest({
      controllers: [Messages],
      async main(app) {
        const options = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } };
        const service = app.connectMicroservice(options, { inheritAppConfig });
        await app.startAllMicroservices();
        port = service.unwrap().address().port;
      },
    });
    const client = ClientProxyFactory.create({ options: { host: '127.0.0.1', port } });
    onCleanUp(() => client.close());
    const names = (ids) => lastValueFrom(client.send('names', ids).pipe(toArray()));

    expect(await names([1, 2])).toEqual(['User 1', 'User 2']);
    expect(await errorOf(names([99]))).toMatchObject({ message: 'Internal server error' });
    client.emit('seen', {});
    await until(() => spans(/^Messages/).length === 3);

    const summaries = linesOf('request summary');
    expect(summaries).toMatchObject([
      { operation: 'Messages.names', queries: 2 },
      { operation: 'Messages.names', queries: 1 },
      { operation: 'Messages.seen', queries: 1 },
    ]);
    expect(new Set(summaries.map(({ requestId }) => requestId)).size).toBe(3);
    expect(spans(/^Messages/).map(({ kind, status }) => [kind, status.code])).toEqual([
      [SpanKind.CONSUMER, SpanStatusCode.UNSET],
      [SpanKind.CONSUMER, SpanStatusCode.ERROR],
      [SpanKind.CONSUMER, SpanStatusCode.UNSET],
    ]);
  },
);

it('makes a unit of each WebSocket message', async () => {
  const { port, linesOf } = await openNest({
    providers: [Chat],
    main: (app) => app.useWebSocketAdapter(new WsAdapter(app)),
  });
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  onCleanUp(() => socket.terminate());
  await once(socket, 'open');
  for (let turn = 0; turn < 2; turn++) {
    socket.send('{"event":"count"}');
    expect(JSON.parse((await once(socket, 'message'))[0])).toEqual({ event: 'count', data: 6 });
  }
  await until(() => spans('Chat.count').length === 2);

  const [first, second] = linesOf('request summary');
  expect([first, second]).toMatchObject(Array(2).fill({ operation: 'Chat.count', queries: 1 }));
  expect(first.requestId).not.toBe(second.requestId);
});

describe('a job', () => {
  @Controller()
  class Admin {
    constructor(private readonly tasks: Tasks) {}

    @Get('sweep')
    sweep() {
      return this.tasks.sweep();
    }
  }
  const open = () =>
    openNest({ imports: [ScheduleModule.forRoot()], providers: [Tasks], controllers: [Admin] });

  it('is made of each @Cron run, once, with or without the decorator', async () => {
    const { app, linesOf } = await open();
    const names = ['Tasks.sweep', 'send invoices', 'Tasks.below'];
    for (const cron of ['sweep', 'above', 'below']) {
      await app.get(SchedulerRegistry).getCronJob(cron).fireOnTick();
    }
    await until(() => spans().length >= 6);

    expect(linesOf('request summary').map(({ operation }) => operation)).toEqual(names);
    expect(
      spans()
        .filter((each) => !parentOf(each))
        .map(({ name }) => name),
    ).toEqual(names);
  });

  it('is not made of a @Cron method that a request calls', async () => {
    const { call, linesOf } = await open();
    await call('/sweep');
    await until(() => linesOf('request').length);
    expect(linesOf('request summary')).toMatchObject([{ route: '/sweep', queries: 1 }]);
  });

  it('runs all the same if its options cannot be got', async () => {
    class Mailer {
      @TracedJob('mail', (job: any) => ({ id: job.data.id }))
      send() {
        return 'sent';
      }
    }
    expect(new Mailer().send()).toBe('sent');
    expect(takeWarnings()).toEqual([expect.stringContaining('options of the job "mail"')]);
    span('mail');
  });

  it("takes its id from the arguments, and stays under an instrumentation's span", async () => {
    const { app, linesOf } = await open();
    const tasks = app.get(Tasks);
    expect(await tasks.import({ id: 'f1' })).toBe('f1');
    await withSpan('receive', { kind: SpanKind.CONSUMER }, () => tasks.import({ id: 'f2' }));

    expect(linesOf('request summary')).toMatchObject([
      { operation: 'import', requestId: 'f1' },
      { operation: 'import', requestId: 'f2' },
    ]);
    expect(spans('SELECT users').map(parentOf)).toEqual([span('import'), span('receive')]);
  });
});
