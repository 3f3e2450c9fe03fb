// The same small application on each entry point: any method on /users/:id, which signs a user in.
import Router from '@koa/router';
import { All, Controller, HttpCode, HttpException, Req } from '@nestjs/common';
import express from 'express';
import fastify from 'fastify';
import Koa from 'koa';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { DataSource } from 'typeorm';
import { describeRequest } from 'typeorm-tracing';
import { requestContext as middleware } from 'typeorm-tracing/express';
import { requestContext as plugin } from 'typeorm-tracing/fastify';
import { recordError, withRequestContext } from 'typeorm-tracing/http';
import { TypeormTracingModule } from 'typeorm-tracing/nestjs';
import { clientOf } from './client';
import { PLATFORMS, startNest } from './nest';

interface Application {
  options: object;
  handle: () => Promise<unknown>;
  trustsProxy?: boolean;
}

/** Every framework here answers it with its status. */
export const refusal = () =>
  Object.assign(new HttpException('no', 403), { statusCode: 403, expose: true });

const onNest =
  (platform: keyof typeof PLATFORMS) =>
  ({ options, handle, trustsProxy }: Application) => {
    @Controller('users')
    class UsersController {
      @All(':id')
      @HttpCode(200)
      answer(@Req() request) {
        request.user = 'ann';
        return handle();
      }
    }
    return startNest({
      imports: [TypeormTracingModule.forRoot(options)],
      providers: [{ provide: DataSource, useValue: new DataSource({ type: 'sqljs' }) }],
      controllers: [UsersController],
      adapter: PLATFORMS[platform](trustsProxy),
    });
  };

export const ENTRY_POINTS = {
  Express({ options, handle, trustsProxy = false }: Application) {
    const app = express().set('env', 'test').set('trust proxy', trustsProxy);
    app.use(middleware(options), express.json());
    app.all('/users/:id', async (request, response) => {
      Object.assign(request, { user: 'ann' });
      response.json(await handle());
    });
    return clientOf(app.listen(0, '127.0.0.1'));
  },

  async Fastify({ options, handle, trustsProxy }: Application) {
    const app = fastify({ trustProxy: trustsProxy });
    await app.register(plugin(options));
    const routes = async (users) =>
      users.all('/:id', (request) => {
        request.user = 'ann';
        return handle();
      });
    await app.register(routes, { prefix: '/users' });
    await app.listen({ port: 0, host: '127.0.0.1' });
    return clientOf(app.server);
  },

  /** As in docs/requests.md. */
  Koa({ options, handle, trustsProxy }: Application) {
    const app = new Koa({ proxy: trustsProxy });
    app.silent = true;
    app.use((ctx, next) =>
      next().catch((error) => {
        recordError(error);
        error.headers = { ...error.headers, 'x-request-id': ctx.response.get('x-request-id') };
        throw error;
      }),
    );
    const router = new Router();
    router.use((ctx, next) => {
      describeRequest({ route: ctx.matched?.findLast((layer) => layer.methods.length > 0)?.path });
      return next();
    });
    router.all('/users/:id', async (ctx) => {
      const body = ctx.is('json') ? await json(ctx.req) : undefined;
      Object.assign(ctx.req, { user: 'ann', body });
      ctx.body = await handle();
    });
    app.use(router.routes());
    const server = createServer(withRequestContext(app.callback(), options));
    return clientOf(server.listen(0, '127.0.0.1'));
  },

  'NestJS on Express': onNest('Express'),
  'NestJS on Fastify': onNest('Fastify'),
};
