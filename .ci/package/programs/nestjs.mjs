// Serves a request on each platform of the NestJS that is installed, a WebSocket message and a job.
import { Catch, Controller, Get, Global, Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { ScheduleModule, Timeout } from '@nestjs/schedule';
import { Test } from '@nestjs/testing';
import { InjectDataSource, TypeOrmModule } from '@nestjs/typeorm';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { createRequire } from 'node:module';
import { DataSource } from 'typeorm';
import { TypeormTracingModule } from 'typeorm-tracing/nestjs';
import { captureQueries } from 'typeorm-tracing/testing';
import WebSocket from 'ws';

const required = createRequire(import.meta.url)('typeorm-tracing/nestjs');
assert.equal(required.TypeormTracingModule, TypeormTracingModule);

const decorate = ({ prototype }, name, ...decorators) =>
  Reflect.decorate(decorators, prototype, name, Object.getOwnPropertyDescriptor(prototype, name));

class Reader {
  constructor(dataSource) {
    this.dataSource = dataSource;
  }
}
InjectDataSource('reports')(Reader, undefined, 0);

class Seed extends Reader {
  onModuleInit() {
    return this.dataSource.query('SELECT 1 AS seed');
  }
}
class EarlyModule {}
Reflect.decorate([Global(), Module({ providers: [Seed] })], EarlyModule);

class Users extends Reader {
  find() {
    return this.dataSource.query('SELECT 1 AS one');
  }
  guarded() {}
}
Controller()(Users);
decorate(Users, 'find', Get('users/:id'));
decorate(Users, 'guarded', Get('guarded'), UseGuards({ canActivate: () => BigInt(0.5) }));

class Member extends Reader {
  canActivate() {
    return this.dataSource.query('SELECT 1 AS guard').then(() => true);
  }
}

class Chat extends Reader {
  async ask() {
    return { event: 'answer', data: await this.dataSource.query('SELECT 1 AS one') };
  }
}
WebSocketGateway()(Chat);
decorate(Chat, 'ask', SubscribeMessage('ask'), UseGuards(Member));

class Reminders extends Reader {
  send() {
    return this.dataSource.query('SELECT 1 AS due');
  }
}
decorate(Reminders, 'send', Timeout(0));

class Filter {
  catch(_, host) {
    host.switchToHttp().getResponse().status(500).send('filtered');
  }
}
Catch(RangeError)(Filter);

const database = { type: 'better-sqlite3', database: ':memory:' };

function application(lines) {
  class AppModule {}
  const logger = (level, message, fields) => lines.push({ message, ...fields });
  const imports = [
    EarlyModule,
    TypeOrmModule.forRoot({ ...database, name: 'reports' }),
    TypeormTracingModule.forRoot({ logger, level: 'info', slowThresholdMs: 0 }),
  ];
  Module({ imports, controllers: [Users], providers: [Chat] })(AppModule);
  return AppModule;
}

const CREATORS = [
  (root, adapter) => NestFactory.create(root, adapter, { logger: false, abortOnError: false }),
  async (root, adapter) =>
    (await Test.createTestingModule({ imports: [root] }).compile()).createNestApplication(adapter),
];

for (const create of CREATORS) {
  for (const Adapter of [ExpressAdapter, FastifyAdapter]) {
    const lines = [];
    const app = await create(application(lines), new Adapter());
    app.useGlobalFilters(new Filter()).useWebSocketAdapter(new WsAdapter(app.getHttpServer()));
    app.setGlobalPrefix('api');
    // A testing module gets its adapter late, so there Express's earlier middleware comes first.
    const hasCors = create === CREATORS[0];
    if (hasCors) app.enableCors();
    await app.listen(0, '127.0.0.1');
    const url = `${await app.getUrl()}/api`;
    const found = await fetch(`${url}/users/1`, { headers: { 'x-request-id': 'r1' } });
    assert.deepEqual([await found.json(), found.headers.get('x-request-id')], [[{ one: 1 }], 'r1']);
    assert.equal(await (await fetch(`${url}/guarded`)).text(), 'filtered');
    await (await fetch(`${url}/nothing/7`)).text();
    const headers = { origin: 'https://shop.example', 'access-control-request-method': 'GET' };
    const preflight = await fetch(`${url}/users/1`, { method: 'OPTIONS', headers });
    assert.ok(preflight.headers.has('x-request-id'));
    const socket = new WebSocket((await app.getUrl()).replace('http', 'ws'));
    await once(socket, 'open');
    socket.send('{"event":"ask"}');
    await once(socket, 'message');
    socket.terminate();
    await app.close();

    assert.equal(lines.at(-1).queries, 2);
    assert.deepEqual(
      lines.map((line) => [
        line.message,
        line.error?.type ?? line.sql ?? line.route ?? line.operation ?? line.status,
      ]),
      [
        ['query', 'SELECT ? AS seed'],
        ['query', 'SELECT ? AS one'],
        ['request summary', '/api/users/:id'],
        ['request', '/api/users/:id'],
        ['request', 'RangeError'],
        ['request', 404],
        // Fastify's CORS plugin answers from a route of its own.
        ['request', !hasCors ? 404 : Adapter === FastifyAdapter ? '*' : 204],
        ['query', 'SELECT ? AS guard'],
        ['query', 'SELECT ? AS one'],
        ['request summary', 'Chat.ask'],
      ],
    );
  }
}

// The scheduler's module is global, and takes the methods in its `onModuleInit`.
const log = new EventEmitter();
class WorkerModule {}
Module({
  imports: [
    ScheduleModule.forRoot(),
    TypeOrmModule.forRoot({ ...database, name: 'reports' }),
    TypeormTracingModule.forRoot({
      logger: (level, message, fields) => log.emit(message, fields),
      level: 'info',
    }),
  ],
  providers: [Reminders],
})(WorkerModule);
const summarised = once(log, 'request summary');
const worker = await NestFactory.createApplicationContext(WorkerModule, { logger: false });
// Without a summary, nothing is left to wait for, and Node exits with code 13.
const [summary] = await summarised;
await worker.close();
assert.deepEqual([summary.operation, summary.queries], ['Reminders.send', 1]);

const imports = [TypeOrmModule.forRoot(database), TypeormTracingModule.forRoot()];
const compiled = await Test.createTestingModule({ imports }).compile();
assert.equal((await captureQueries(() => compiled.get(DataSource).query('SELECT 1'))).length, 1);
await compiled.close();
