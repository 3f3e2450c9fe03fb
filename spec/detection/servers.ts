// One application in each framework, with nothing of the package's in it.
import { All, Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onCleanUp } from '../support';
import { listen } from '../http/app';

type Work = () => Promise<unknown>;

export const serve = (listener, maxSockets = 4) => listen(createServer(listener), maxSockets);

function onExpress(express, work: Work) {
  const users = express.Router().use(express.json());
  users.post('/users/:id', (_, response, next) =>
    work().then(() => response.status(201).end(), next),
  );
  return serve(express().use('/orgs/:org', users));
}

async function onNest(work: Work, ...adapter: [FastifyAdapter?]) {
  @Controller('orgs/:org')
  class Users {
    @All('users/:id')
    async post() {
      await work();
    }
  }
  @Module({ controllers: [Users] })
  class AppModule {}
  const app = await NestFactory.create(AppModule, ...([...adapter, { logger: false }] as [any]));
  await app.init();
  await app.getHttpAdapter().getInstance().ready?.();
  onCleanUp(() => app.close());
  return listen(app.getHttpServer(), 4);
}

export const ROUTE = '/orgs/:org/users/:id';

/** Each serves `POST /orgs/1/users/2`, parses its body, does `work`, and answers with `status`. */
export const FRAMEWORKS: Record<string, { route?: string; status: number; start(work: Work) }> = {
  'Express 4': {
    route: ROUTE,
    status: 201,
    start: (work) => onExpress(require('express-4'), work),
  },
  'Express 5': { route: ROUTE, status: 201, start: (work) => onExpress(require('express'), work) },
  Fastify: {
    route: ROUTE,
    status: 201,
    async start(work) {
      const app = require('fastify')();
      const users = async (inner) =>
        inner.post('/users/:id', (_, reply) => work().then(() => reply.code(201).send()));
      await app.register(users, { prefix: '/orgs/:org' }).ready();
      return listen(app.server, 4);
    },
  },
  Koa: {
    status: 201,
    start(work) {
      const Koa = require('koa');
      const app = new Koa().use(async (ctx) => {
        await ctx.req.toArray();
        await work();
        ctx.status = 201;
      });
      return serve(app.callback());
    },
  },
  'NestJS on Express': { route: ROUTE, status: 200, start: (work) => onNest(work) },
  'NestJS on Fastify': {
    route: ROUTE,
    status: 200,
    start: (work) => onNest(work, new FastifyAdapter()),
  },
  'node:http': {
    status: 201,
    start: (work) =>
      serve(async (request, response) => {
        await once(request.resume(), 'end');
        await work();
        response.writeHead(201).end();
      }),
  },
};

/** A JSON body that arrives in parts. */
export const post = (id?: string) => ({
  method: 'POST',
  headers: { 'content-type': 'application/json', ...(id && { 'x-request-id': id }) },
  body: ['{"a"', ':1}'],
});

/** Ten reads from one line, each with another key. */
export async function loop({ orders }) {
  for (let userId = 1; userId <= 10; userId++) await orders.findBy({ userId });
}

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
