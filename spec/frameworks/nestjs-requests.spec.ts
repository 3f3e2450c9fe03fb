import {
  Catch,
  ConsoleLogger,
  Controller,
  Get,
  Injectable,
  InternalServerErrorException,
  NotFoundException,
  Param,
  RequestMethod,
  Sse,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter } from '@nestjs/core';
import { InjectRepository } from '@nestjs/typeorm';
import { WinstonModule } from 'nest-winston';
import { ClsModule } from 'nestjs-cls';
import { Logger as PinoLogger, LoggerModule } from 'nestjs-pino';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Writable } from 'node:stream';
import { inspect } from 'node:util';
import { concatWith, map, throwError, timer } from 'rxjs';
import { QueryFailedError } from 'typeorm';
import { format, transports } from 'winston';
import { onCleanUp, range, span, spans, until, User, useSdk } from '../support';
import { openNest, PLATFORMS } from './nest';

useSdk();

/** A middleware, a guard, an interceptor and a pipe, each of which runs a statement. */
@Injectable()
class Steps {
  constructor(@InjectRepository(User) private readonly users) {}

  async #step(name: string, { headers }) {
    await this.users.count();
    if (headers['x-fail'] === name) throw new RangeError(name);
  }
  async use(request, _, next) {
    await this.#step('middleware', request);
    next();
  }
  async canActivate(context) {
    await this.#step('guard', context.switchToHttp().getRequest());
    return true;
  }
  async intercept(context, next) {
    await this.#step('interceptor', context.switchToHttp().getRequest());
    return next.handle();
  }
  async transform(value) {
    await this.users.count();
    return Number(value);
  }
}

const answering = (status: number) => {
  @Catch()
  class Filter {
    catch(_, host) {
      const response = host.switchToHttp().getResponse();
      (response.raw ?? response).writeHead(status).end('filtered');
    }
  }
  return new Filter();
};

@Controller()
class UsersController {
  constructor(@InjectRepository(User) private readonly users) {}

  @Get('users/:id')
  @UseGuards(Steps)
  @UseInterceptors(Steps)
  find(@Param('id', Steps) id: number) {
    return this.users.findOneBy({ id });
  }

  @Get('filtered')
  @UseFilters(answering(500))
  filtered() {
    throw new RangeError('handler');
  }

  @Get('redirected')
  @UseFilters(answering(302))
  redirected() {
    throw new RangeError('sign in');
  }

  @Get('guarded')
  @UseGuards(Steps)
  @UseFilters(answering(500))
  guarded() {}

  @Get('plain')
  plain() {}

  @Get('missing')
  missing() {
    throw new NotFoundException();
  }

  @Get('duplicate')
  duplicate() {
    return this.users.insert({ email: 'user1@example.com' });
  }

  @Get('broken')
  broken() {
    return this.users.query('SELECT * FROM nothing').catch(() => 'caught');
  }
}

const controllers = [UsersController];

describe.each(Object.keys(PLATFORMS))('on %s', (platform) => {
  const open = (parts = {}, options = {}) =>
    openNest(
      {
        controllers,
        configure: (consumer) => consumer.apply(Steps).forRoutes('users/:id'),
        adapter: PLATFORMS[platform](),
        ...parts,
      },
      options,
    );

  it('has middleware, guards, interceptors and pipes inside the request', async () => {
    const { call, linesOf } = await open({ main: (app) => app.setGlobalPrefix('api') });
    const requestId = (await call('/api/users/1')).headers['x-request-id'];
    await until(() => linesOf('request').length);

    expect(linesOf('query').map((line) => line.requestId)).toEqual(range(5).map(() => requestId));
    expect(linesOf('request summary')).toMatchObject([{ queries: 5, route: '/api/users/:id' }]);
    expect(span('GET /api/users/:id').attributes['typeorm.queries']).toBe(5);
  });

  it('gives a CORS preflight an id and a line', async () => {
    const { call, linesOf } = await open({ main: (app) => app.enableCors() });
    const { status, headers } = await call('/users/1', {
      method: 'OPTIONS',
      headers: { origin: 'https://shop.example', 'access-control-request-method': 'GET' },
    });
    await until(() => linesOf('request').length);
    expect([status, headers['access-control-allow-origin']]).toEqual([204, '*']);
    expect(linesOf('request')).toMatchObject([
      { method: 'OPTIONS', status, requestId: headers['x-request-id'] },
    ]);
  });

  it("gives no route to a path that only a middleware matches, and keeps that of a handler's 404", async () => {
    const { call, linesOf } = await open({
      main: (app) => app.setGlobalPrefix('api'),
      configure: (consumer) =>
        consumer.apply(Steps).forRoutes({ path: '{*rest}', method: RequestMethod.GET }),
    });
    await call('/api/nothing/7');
    await call('/api/missing');
    await until(() => linesOf('request').length === 2);
    for (const message of ['request', 'request summary']) {
      expect(linesOf(message).map(({ status, route }) => [status, route])).toEqual([
        [404, undefined],
        [404, '/api/missing'],
      ]);
    }
  });

  it("prints no parameter of an uncaught error with the manual's filter", async () => {
    @Catch(QueryFailedError)
    class QueryFailedFilter extends BaseExceptionFilter {
      catch(_, host) {
        super.catch(new InternalServerErrorException(), host);
      }
    }
    async function printedWith(providers) {
      const printed = [];
      const logger = { log() {}, warn() {}, error: (...args) => printed.push(args) };
      const { call, linesOf } = await open({ logger, providers });
      expect((await call('/duplicate')).status).toBe(500);
      await until(() => linesOf('request').length);
      expect(linesOf('request')).toMatchObject([{ error: { type: 'QueryFailedError' } }]);
      return inspect(printed, { depth: null });
    }
    expect(await printedWith([])).toContain('user1@');
    const filter = { provide: APP_FILTER, useClass: QueryFailedFilter };
    expect(await printedWith([filter])).toBe('[]');
  });

  it("records the error that one of the application's filters turns into a 500", async () => {
    const { call, linesOf } = await open({ main: (app) => app.useGlobalFilters(answering(500)) });
    const steps = ['middleware', 'guard', 'interceptor'];
    for (const step of steps) {
      expect((await call('/users/1', { headers: { 'x-fail': step } })).text).toBe('filtered');
    }
    await call('/filtered');
    await call('/redirected');
    await until(() => linesOf('request').length === 5);

    expect(linesOf('request').map(({ error }) => error?.message)).toEqual([
      ...steps,
      'handler',
      undefined,
    ]);
  });

  it("records a guard's error that the route's own filter turns into a 500", async () => {
    const { call, linesOf } = await open();
    await call('/guarded', { headers: { 'x-fail': 'guard' } });
    await until(() => linesOf('request').length);
    expect(linesOf('request')).toMatchObject([{ status: 500, error: { message: 'guard' } }]);
  });

  it('records the error that ends a stream of events', async () => {
    @Controller()
    class Events {
      @Sse('events')
      events() {
        return timer(1).pipe(
          map(() => ({ data: 'first' })),
          concatWith(throwError(() => new RangeError('stream'))),
        );
      }
    }
    const spanOfStream = () => spans('GET /events')[0];
    const { call } = await open({ controllers: [Events], configure: undefined });
    await call('/events');
    await until(spanOfStream);
    expect(spanOfStream().attributes['error.type']).toBe('RangeError');
  });

  it("puts the fields that a guard has made known in the application's store", async () => {
    const store = new AsyncLocalStorage<any>();
    @Controller()
    class Profile {
      @Get('me')
      @UseGuards({
        canActivate: (context) => Boolean((context.switchToHttp().getRequest().user = 'ann')),
      })
      me() {
        return store.getStore().user;
      }
    }
    const { call } = await open(
      { controllers: [Profile], configure: undefined },
      { context: store, fields: ({ user }) => ({ user }) },
    );
    expect((await call('/me')).text).toBe('ann');
  });

  it.each(['middleware', 'guard'])("takes the id of nestjs-cls's %s", async (way) => {
    let count = 0;
    const mounted = {
      mount: true,
      generateId: true,
      idGenerator: () => `cls-${++count}`,
      setup: (cls) => cls.set('tenant', `of ${cls.getId()}`),
    };
    const { call, linesOf } = await open(
      {
        imports: [ClsModule.forRoot({ global: true, [way]: mounted })],
        ...(way === 'guard' && { configure: undefined }),
      },
      { customFields: [(values) => ({ tenant: values.get('tenant') })] },
    );
    const ids = [];
    for (const path of ['/users/1', '/users/2', '/plain']) {
      ids.push((await call(path)).headers['x-request-id']);
    }
    await until(() => linesOf('request').length === 3);

    expect(ids).toEqual(['cls-1', 'cls-2', 'cls-3']);
    expect(linesOf('request').map(({ requestId }) => requestId)).toEqual(ids);
    const seen = linesOf('query').map(({ requestId, tenant }) => `${requestId} ${tenant}`);
    expect([...new Set(seen)]).toEqual(['cls-1 of cls-1', 'cls-2 of cls-2']);
  });
});

it("keeps the request hook that the application has set on Fastify's adapter", async () => {
  const adapter = PLATFORMS.Fastify();
  adapter.setOnRequestHook((_, reply, done) => done(void reply.header('x-own', 'kept')));
  const { headers } = await (await openNest({ controllers, adapter })).call('/plain');
  expect(headers).toMatchObject({ 'x-own': 'kept', 'x-request-id': expect.any(String) });
});

describe("the application's logger", () => {
  const FIELDS = { sql: 'SELECT * FROM nothing', requestId: 'r1', error: expect.any(Object) };
  let written: string[];
  const stream = new Writable({ write: (text, _, done) => done(void written.push(String(text))) });

  beforeEach(() => {
    written = [];
    for (const each of [process.stdout, process.stderr]) {
      const spy = jest.spyOn(each, 'write').mockImplementation((text) => stream.write(text));
      onCleanUp(() => spy.mockRestore());
    }
  });

  async function failureWith(parts) {
    const { call } = await openNest({ controllers, ...parts }, { logger: undefined });
    await call('/broken', { headers: { 'x-request-id': 'r1' } });
    return written.find((text) => text.includes('query failed'));
  }

  it('gets one readable line, if it is the console', async () => {
    expect(await failureWith({ logger: new ConsoleLogger({ colors: false }) })).toMatch(
      /^.* ERROR \[TypeORM\] query failed [\d.]+ ms SELECT \* FROM nothing .*requestId=r1.*\n$/,
    );
  });

  it('keeps the fields as JSON', async () => {
    expect(
      JSON.parse(await failureWith({ logger: new ConsoleLogger({ json: true }) })),
    ).toMatchObject({
      level: 'error',
      context: 'TypeORM',
      message: { message: 'query failed', ...FIELDS },
    });
  });

  it('keeps the fields with nestjs-pino', async () => {
    const line = await failureWith({
      imports: [LoggerModule.forRoot({ pinoHttp: stream })],
      main: (app) => app.useLogger(app.get(PinoLogger)),
    });
    expect(JSON.parse(line)).toMatchObject({ level: 50, msg: 'query failed', ...FIELDS });
  });

  it('keeps the fields with nest-winston', async () => {
    const logger = WinstonModule.createLogger({
      format: format.json(),
      transports: [new transports.Stream({ stream })],
    });
    expect(JSON.parse(await failureWith({ logger }))).toMatchObject({
      level: 'error',
      message: 'query failed',
      context: 'TypeORM',
      ...FIELDS,
    });
  });
});
