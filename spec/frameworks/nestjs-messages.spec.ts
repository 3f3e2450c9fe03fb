// First: loaded from within @nestjs/websockets, it would not find that package, and run no gateway.
import '@nestjs/core';
import { Processor } from '@nestjs/bullmq';
import { Controller, Get, Injectable, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { InjectRepository } from '@nestjs/typeorm';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { ClsGuard, ClsModule, ClsServiceManager } from 'nestjs-cls';
import { once } from 'node:events';
import { concatMap, defer, lastValueFrom, of, toArray } from 'rxjs';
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

describe("a message's guards", () => {
  /** It runs a statement, and then answers as the message asks. */
  function guard(scope?: Scope) {
    @Injectable({ scope })
    class Guard {
      constructor(@InjectRepository(User) private readonly users) {}

      canActivate(host) {
        const wish = host.getArgByIndex(host.getType() === 'ws' ? 1 : 0);
        return defer(async () => {
          await this.users.count();
          if (wish === 'throw') throw new RangeError('guard');
          return wish !== 'refuse';
        });
      }
    }
    return Guard;
  }

  it.each([Scope.DEFAULT, Scope.REQUEST])(
    'are a part of it, and end it if they refuse, in scope %s',
    async (scope) => {
      @Controller()
      class Guarded {
        constructor(@InjectRepository(User) private readonly users) {}

        @MessagePattern('count')
        @UseGuards(guard(scope))
        count() {
          return this.users.count();
        }
      }
      let port;
      const { linesOf } = await openNest({
        controllers: [Guarded],
        providers: [{ provide: APP_GUARD, useClass: guard() }],
        async main(app) {
          const options = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } };
          const service = app.connectMicroservice(options, { inheritAppConfig: true });
          await app.startAllMicroservices();
          port = service.unwrap().address().port;
        },
      });
      const client = ClientProxyFactory.create({ options: { host: '127.0.0.1', port } });
      onCleanUp(() => client.close());
      const answers = await Promise.all(
        ['pass', 'refuse', 'throw'].map((wish) =>
          lastValueFrom(client.send('count', wish)).catch(({ message }) => message),
        ),
      );
      await until(() => spans('Guarded.count').length === 3);

      expect(answers).toEqual([6, 'Forbidden resource', 'Internal server error']);
      const units = spans('Guarded.count').map((each) => {
        const isIts = ({ requestId }) => requestId === each.attributes['request.id'];
        return [
          linesOf('request summary').find(isIts).queries,
          linesOf('query').filter(isIts).length,
          spans('SELECT users').filter((child) => parentOf(child) === each).length,
          each.status.code,
        ];
      });
      expect(units.sort()).toEqual([
        [1, 1, 1, SpanStatusCode.UNSET],
        [1, 1, 1, SpanStatusCode.ERROR],
        [3, 3, 3, SpanStatusCode.UNSET],
      ]);
    },
  );

  it("leave nestjs-cls's store to a gateway's handler, and no id to its socket", async () => {
    @WebSocketGateway()
    @UseGuards(ClsGuard, guard())
    class Room {
      constructor(@InjectRepository(User) private readonly users) {}

      @SubscribeMessage('who')
      who() {
        return { event: 'who', data: ClsServiceManager.getClsService().get('user') };
      }

      handleDisconnect() {
        return this.users.count();
      }
    }
    const setup = (cls) => cls.set('user', 'ann');
    const { port, linesOf } = await openNest({
      imports: [ClsModule.forRoot({ global: true, guard: { setup } })],
      providers: [Room],
      main: (app) => app.useWebSocketAdapter(new WsAdapter(app)),
    });
    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    onCleanUp(() => socket.terminate());
    await once(socket, 'open');
    socket.send('{"event":"who"}');
    expect(JSON.parse((await once(socket, 'message'))[0]).data).toBe('ann');
    socket.close();
    await until(() => linesOf('query').length === 2);

    const [summary, ...more] = linesOf('request summary');
    expect([summary, more]).toMatchObject([{ operation: 'Room.who', queries: 1 }, []]);
    expect(linesOf('query').map(({ requestId }) => requestId)).toEqual([
      summary.requestId,
      undefined,
    ]);
  });
});

describe('a job', () => {
  @Controller()
  class Admin {
    constructor(
      private readonly tasks: Tasks,
      private readonly scheduler: SchedulerRegistry,
    ) {}

    @Get('sweep')
    sweep() {
      return this.tasks.sweep();
    }

    @Get('fire')
    async fire() {
      await this.scheduler.getCronJob('sweep').fireOnTick();
      await until(() => spans('SELECT users').length);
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

  it('is made of a @Cron run that a request starts', async () => {
    const { call, linesOf } = await open();
    const { headers } = await call('/fire');
    await until(() => linesOf('request').length);
    expect(linesOf('request summary')).toMatchObject([{ operation: 'Tasks.sweep', queries: 1 }]);
    expect(linesOf('query')[0].requestId).not.toBe(headers['x-request-id']);
    expect(parentOf(span('SELECT users'))).toBe(span('Tasks.sweep'));
  });

  it("is made of a request-scoped processor's run", async () => {
    @Processor({ name: 'mail', scope: Scope.REQUEST })
    class Mail {
      constructor(@InjectRepository(User) private readonly users) {}

      process() {
        return this.users.count();
      }
    }
    const { app, linesOf } = await openNest({ providers: [Mail] });
    await (await app.resolve<any>(Mail)).process({ id: 'j1' });
    expect(linesOf('request summary')).toMatchObject([
      { operation: 'Mail.process', requestId: 'j1' },
    ]);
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
