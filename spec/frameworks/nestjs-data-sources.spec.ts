import { Global, Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { getDataSourceToken, InjectDataSource, TypeOrmModule } from '@nestjs/typeorm';
import { ClsModule, InjectableProxy } from 'nestjs-cls';
import { types } from 'node:util';
import { DataSource, Repository } from 'typeorm';
import { instrument, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import { TypeormTracingModule } from 'typeorm-tracing/nestjs';
import {
  entities,
  here,
  lineCollector,
  newDatabase,
  onCleanUp,
  spans,
  takeWarnings,
  User,
  useSdk,
} from '../support';
import { moduleOf } from './nest';

useSdk();

async function start(imports, providers = [], options = {}) {
  const app = await NestFactory.createApplicationContext(moduleOf({ imports, providers }), {
    logger: false,
    abortOnError: false,
    ...options,
  });
  onCleanUp(() => app.close());
  return app;
}

function collected() {
  const { lines, write } = lineCollector();
  return { lines, options: { logger: write, level: 'info', slowThresholdMs: 0 } as const };
}

const CALLER = here(7);
@Injectable()
class Users extends Repository<User> {
  constructor(@InjectDataSource('reports') dataSource: DataSource) {
    super(User, dataSource.createEntityManager());
  }
  onModuleInit() {
    return this.findBy({ id: 1 });
  }
}

@Global()
@Module({ providers: [Users] })
class EarlyModule {}

it.each(['first', 'last'])(
  "covers a named DataSource from a global module's onModuleInit, when it is imported %s",
  async (place) => {
    const { lines, options } = collected();
    const others = [
      EarlyModule,
      TypeOrmModule.forRoot({ ...(await newDatabase('sqljs')), name: 'reports' }),
    ];
    const ours = TypeormTracingModule.forRoot(options);
    await start(place === 'first' ? [ours, ...others] : [...others, ours]);

    expect(lines).toMatchObject([{ message: 'query', table: 'users', caller: CALLER }]);
    expect(spans('SELECT users')).toHaveLength(1);
  },
);

it('keeps the two lines of a DataSource, with their options, and doubles nothing', async () => {
  const [own, ofModule] = [collected(), collected()];
  const app = await start([
    TypeOrmModule.forRoot({
      ...(await newDatabase('sqljs')),
      logger: new TracingLogger(own.options),
      subscribers: [SpanSubscriber.with({ dbName: 'own' })],
    }),
    TypeormTracingModule.forRoot(ofModule.options),
    TypeormTracingModule.forRoot(ofModule.options),
  ]);
  await app.get(DataSource).getRepository(User).count();

  expect([own.lines.filter(({ table }) => table).length, ofModule.lines]).toEqual([1, []]);
  expect(spans('SELECT users').map(({ attributes }) => attributes['db.namespace'])).toEqual([
    'own',
  ]);
});

it("writes beside a logger of the application's, and leaves its options as they were", async () => {
  const { lines, options } = collected();
  const logger = { logQuery: jest.fn() };
  const plain = { ...(await newDatabase('sqljs')), name: 'plain' };
  const app = await start([
    TypeOrmModule.forRoot({
      ...(await newDatabase('sqljs')),
      logger,
      subscribers: [SpanSubscriber],
    }),
    TypeOrmModule.forRoot(plain),
    TypeormTracingModule.forRoot({ ...options, dbName: 'shop' }),
  ]);
  logger.logQuery.mockClear();
  await app.get(DataSource).getRepository(User).count();
  await app.get<DataSource>(getDataSourceToken('plain')).getRepository(User).count();

  expect([logger.logQuery.mock.calls.length, lines.length, plain.logger]).toEqual([
    1,
    2,
    undefined,
  ]);
  const names = spans('SELECT users').map(({ attributes }) => attributes['db.namespace']);
  expect(names).toEqual(['shop', 'shop']);
});

it("sees through the proxies of NestJS's instrument option", async () => {
  const { lines, options } = collected();
  const instanceDecorator = (each) => (each instanceof DataSource ? new Proxy(each, {}) : each);
  const imports = [
    TypeOrmModule.forRoot(await newDatabase('sqljs')),
    TypeormTracingModule.forRoot(options),
  ];
  const app = await start(imports, [], { instrument: { instanceDecorator } });
  const dataSource = app.get(DataSource);
  expect(types.isProxy(dataSource)).toBe(true);
  const caller = here(1);
  await dataSource.createQueryBuilder(User, 'user').getCount();
  await dataSource.createEntityManager().insert(User, { email: 'new@example.com' });

  expect(lines[0]).toMatchObject({ table: 'users', caller });
  expect(spans().map(({ name }) => name)).toEqual(
    expect.arrayContaining(['SELECT users', 'insert User']),
  );
});

it('passes over a provider that throws outside a request', async () => {
  @InjectableProxy({ strict: true })
  class CurrentUser {}
  const imports = [ClsModule.forRoot(), ClsModule.forFeature(CurrentUser)];
  const database = TypeOrmModule.forRoot(await newDatabase('sqljs'));
  const app = await start([...imports, database, TypeormTracingModule.forRoot()]);
  expect(() => app.get<any>(CurrentUser).name).toThrow();
  expect(takeWarnings()).toEqual([]);
});

describe('a DataSource that the application makes itself', () => {
  async function made() {
    const dataSource = new DataSource(await newDatabase('sqljs'));
    onCleanUp(() => dataSource.destroy());
    return dataSource;
  }

  it.each(['before', 'after'])(
    'gets one warning, whose advice has it traced, when it is initialised %s the application',
    async (when) => {
      const { lines, options } = collected();
      const dataSource = await made();
      if (when === 'before') await dataSource.initialize();
      await start([TypeormTracingModule.forRoot(options)]);
      const [warning, ...more] = takeWarnings();
      const advice = new Function('DataSource', 'dataSource', `return ${warning.split('`')[1]}`);
      await start([TypeormTracingModule.forRoot(options)], [advice(DataSource, dataSource)]);
      if (when === 'after') await dataSource.initialize();
      await dataSource.manager.count(User);

      expect([more, takeWarnings()]).toEqual([[], []]);
      expect(lines).toMatchObject([{ message: 'query', table: 'users' }]);
      expect(spans('SELECT users')).toHaveLength(1);
    },
  );

  it('gets no warning if it is traced already', async () => {
    const dataSource = await (await made()).initialize();
    instrument(dataSource);
    await start([TypeormTracingModule.forRoot()]);
    expect(takeWarnings()).toEqual([]);
  });

  it.each<[string, (dataSource: DataSource) => object]>([
    ['a repository', (dataSource) => ({ useValue: dataSource.getRepository(User) })],
    ['a manager', (dataSource) => ({ useValue: dataSource.manager })],
    [
      'a request-scoped factory',
      (each) => ({ scope: Scope.REQUEST, useFactory: async () => each }),
    ],
  ])('is traced if it comes from %s', async (_, providerOf) => {
    const { lines, options } = collected();
    const dataSource = await (await made()).initialize();
    const provider = { provide: 'DATA', ...providerOf(dataSource) };
    await (await start([TypeormTracingModule.forRoot(options)], [provider])).resolve('DATA');
    await dataSource.manager.count(User);
    expect(lines).toMatchObject([{ message: 'query', table: 'users' }]);
  });
});

it('has the statements of `synchronize` logged by a logger on the DataSource', async () => {
  const { lines, options } = collected();
  const database = { type: 'sqljs', entities, synchronize: true } as const;
  await start([
    TypeOrmModule.forRoot({ ...database, logger: new TracingLogger(options) }),
    TypeormTracingModule.forRoot(),
  ]);
  expect(lines.filter(({ sql }) => sql?.startsWith('CREATE TABLE "users"'))).toHaveLength(1);
});

describe('forRootAsync', () => {
  @Injectable()
  class Settings {
    createTypeormTracingOptions = async () => ({ dbName: 'made', level: 'silent' }) as const;
  }
  @Module({ providers: [Settings], exports: [Settings] })
  class SettingsModule {}

  it.each([
    ['useClass', { useClass: Settings }],
    ['useExisting', { imports: [SettingsModule], useExisting: Settings }],
    [
      'useFactory',
      {
        imports: [SettingsModule],
        inject: [Settings],
        useFactory: (settings) => settings.createTypeormTracingOptions(),
      },
    ],
  ])('takes its options from %s', async (_, options) => {
    const database = await newDatabase('sqljs');
    const app = await start([
      TypeormTracingModule.forRootAsync(options),
      TypeOrmModule.forRootAsync({ useFactory: () => database }),
    ]);
    await app.get(DataSource).getRepository(User).count();
    expect(spans('SELECT users')[0].attributes['db.namespace']).toBe('made');
  });
});

it('does nothing with enabled: false', async () => {
  const { lines, options } = collected();
  const app = await start([
    TypeOrmModule.forRoot(await newDatabase('sqljs')),
    TypeormTracingModule.forRoot({ ...options, enabled: false }),
  ]);
  await app.get(DataSource).getRepository(User).count();
  expect([lines, spans()]).toEqual([[], []]);
});

it('names a wrong option', async () => {
  expect(() => TypeormTracingModule.forRoot({ level: 'loud' as any })).toThrow('"level" accepts');
  expect(() => TypeormTracingModule.forRootAsync({})).toThrow('one of "useFactory"');
  const wrong = TypeormTracingModule.forRootAsync({ useFactory: () => ({ lvl: 1 }) as any });
  await expect(start([wrong])).rejects.toThrow('unknown option "lvl"');
});
