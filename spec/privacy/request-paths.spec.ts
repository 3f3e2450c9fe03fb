import Router from '@koa/router';
import { Controller, Get } from '@nestjs/common';
import { context, SpanKind, trace } from '@opentelemetry/api';
import { AlwaysOnSampler, BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import fastify from 'fastify';
import Koa from 'koa';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { DataSource } from 'typeorm';
import { describeRequest } from 'typeorm-tracing';
import { requestContext as plugin } from 'typeorm-tracing/fastify';
import { withRequestContext } from 'typeorm-tracing/http';
import { TypeormTracingModule } from 'typeorm-tracing/nestjs';
import { clientOf } from '../frameworks/client';
import { PLATFORMS, startNest } from '../frameworks/nest';
import { ok, onEachExpress, openApp } from '../http/app';
import { clearSpans, lineCollector, onCleanUp, spans, until, useSdk } from '../support';
import { exported } from './exported';

useSdk();

const TOKEN = 'hunter2x';

/** The path on a request's span. Nothing else that was recorded has the token. */
async function recordedPath(send: () => unknown, lines: object[] = []) {
  clearSpans();
  await send();
  await until(() => spans().length > 0);
  expect(await exported(lines)).not.toContain(TOKEN);
  return spans()[0].attributes['url.path'];
}

const onNest = (platform: keyof typeof PLATFORMS) => (options) => {
  @Controller('orgs/:org')
  class ResetController {
    @Get('reset/:token')
    answer() {}
  }
  return startNest({
    imports: [TypeormTracingModule.forRoot(options)],
    providers: [{ provide: DataSource, useValue: new DataSource({ type: 'sqljs' }) }],
    controllers: [ResetController],
    adapter: PLATFORMS[platform](),
  });
};

const onExpress = (name: string) => (options) => {
  const express = require(name);
  return openApp(express, options).then((opened) => {
    opened.app.use('/orgs/:org', express.Router().get('/reset/:token', ok));
    return opened;
  });
};

/** Each serves `GET /orgs/:org/reset/:token`. */
const SERVERS = {
  'Express 4': onExpress('express-4'),
  'Express 5': onExpress('express'),
  async Fastify(options) {
    const app = fastify();
    await app.register(plugin(options));
    await app.register(async (org) => org.get('/reset/:token', () => ''), { prefix: '/orgs/:org' });
    await app.listen({ port: 0, host: '127.0.0.1' });
    return clientOf(app.server);
  },
  Koa(options) {
    const router = new Router({ prefix: '/orgs/:org' });
    router.get('/reset/:token', (ctx) => {
      describeRequest({ route: ctx.matched.at(-1).path });
      ctx.body = '';
    });
    const handler = withRequestContext(new Koa().use(router.routes()).callback(), options);
    return clientOf(createServer(handler).listen(0, '127.0.0.1'));
  },
  'NestJS on Express': onNest('Express'),
  'NestJS on Fastify': onNest('Fastify'),
};

describe.each(Object.keys(SERVERS))('on %s', (name) => {
  it('hides a token in the path, whether or not the request reaches its route', async () => {
    const { lines, write } = lineCollector();
    const { call } = await SERVERS[name]({ logger: write });
    const headers = { referer: `http://shop/orgs/7/reset/${TOKEN}` };
    const pathOf = (path, method = 'GET') =>
      recordedPath(() => call(path, { method, headers }), lines);

    expect(await pathOf(`/orgs/7/reset/${TOKEN}`)).toBe('/orgs/7/reset/[redacted]');
    expect(await pathOf(`/orgs/a%2Fb/reset/%20${TOKEN}%2F`)).toBe('/orgs/a%2Fb/reset/[redacted]');
    expect(await pathOf(`/orgs/7/reset/${TOKEN}`, 'DELETE')).toBe('/[redacted]');
    expect(await pathOf(`/orgs/7/reset/${TOKEN}/more`)).toBe('/[redacted]');
    expect(await pathOf('/')).toBe('/');
  });

  it('hides the parameters that `redact` names', async () => {
    const { call } = await SERVERS[name]({ logger() {}, redact: [/^org$/] });
    expect(await recordedPath(() => call(`/orgs/${TOKEN}/reset/x`))).toBe(
      '/orgs/[redacted]/reset/[redacted]',
    );
  });
});

onEachExpress((express, release) => {
  const optional = (name: string) => (release === 4 ? `/:${name}?` : `{/:${name}}`);
  const wildcard = release === 4 ? '*' : '*rest';

  it.each<[any, string, string]>([
    ['/reset/:resetToken', `/RESET/${TOKEN}/`, '/RESET/[redacted]/'],
    ['/a/:id-:pin/:page', `/a/7-${TOKEN}/2`, '/a/[redacted]/2'],
    ['/a/:name.:type', '/a/b.pdf', '/a/b.pdf'],
    [`/a${optional('id')}`, '/a/7', '/a/7'],
    [`/a${optional('id')}`, '/a', '/a'],
    [`/a${optional('id')}/:token`, `/a/${TOKEN}`, '/a/[redacted]'],
    [`/a/${wildcard}`, `/a/b/${TOKEN}`, '/a/[redacted]'],
    [`/a/${wildcard}/:token/:id`, `/a/b/c/${TOKEN}/7`, '/a/[redacted]'],
    [['/a/:id', '/b/:token'], `/b/${TOKEN}`, '/[redacted]'],
    [/^\/a\/(?<token>\w+)$/, `/a/${TOKEN}`, '/[redacted]'],
    ...(release === 4 ? [['/a/:id(\\d+)', '/a/7', '/a/7'] as [any, string, string]] : []),
  ])('under the route %s, records %s as %s', async (route, path, shown) => {
    const { app, call, lines } = await openApp(express);
    app.get(route, ok);
    expect(await recordedPath(() => call(path), lines)).toBe(shown);
    expect(lines[0].status).toBe(200);
  });

  it.each([
    ['/reset/:token', `/reset/${TOKEN}/step/2`, '/reset/[redacted]/step/2'],
    ['/reset-:token', `/reset-${TOKEN}/step/2`, '/[redacted]'],
  ])('hides a token in the mount path %s', async (mount, path, shown) => {
    const { app, call, lines } = await openApp(express);
    app.use(mount, express.Router().get('/step/:n', ok));
    expect(await recordedPath(() => call(path), lines)).toBe(shown);
  });

  it('hides the path of a request that is refused, or badly encoded', async () => {
    const { app, call, lines } = await openApp(express);
    app.use((request, _, next) => next(request.method === 'POST' ? new Error('No') : undefined));
    app.all('/reset/:token', ok);
    const refused = () => call(`/reset/${TOKEN}`, { method: 'POST' });
    expect(await recordedPath(refused, lines)).toBe('/[redacted]');
    expect(await recordedPath(() => call(`/reset/${TOKEN}%`), lines)).toBe('/[redacted]');
  });

  it('hides the path of a request whose client leaves before its route matches', async () => {
    const { app, port, lines } = await openApp(express);
    const socket = connect(port, '127.0.0.1');
    onCleanUp(() => socket.destroy());
    app.use(() => socket.destroy()).get('/reset/:token', ok);
    const send = () => socket.write(`GET /reset/${TOKEN} HTTP/1.1\r\nHost: shop\r\n\r\n`);
    expect(await recordedPath(send, lines)).toBe('/[redacted]');
  });
});

describe('on a plain server', () => {
  const serve = (handler) => clientOf(createServer(handler).listen(0, '127.0.0.1'));
  const answer = (route?: string) => (_, response) => {
    describeRequest({ route });
    response.end();
  };

  it('shows no parameter of a route that lacks its prefix', async () => {
    const { call } = await serve(withRequestContext(answer('/:token/:page')));
    expect(await recordedPath(() => call(`/reset/${TOKEN}/2`))).toBe('/[redacted]');
  });

  it('has the whole path if `fields` gives it, as the docs show', async () => {
    const fields = (request) => ({ 'url.path': request.url?.split('?')[0] });
    const { call } = await serve(withRequestContext(answer(), { fields }));
    expect(await recordedPath(() => call('/logo.png?v=2'))).toBe('/logo.png');
  });

  it('hides the path on a span that the application ends early', async () => {
    const { call } = await serve(
      withRequestContext((_, response) => {
        trace.getActiveSpan().end();
        response.end();
      }),
    );
    expect(await recordedPath(() => call(`/reset/${TOKEN}`))).toBe('/[redacted]');
  });

  it("hides the path in the older attributes of another tool's span", async () => {
    const handler = withRequestContext(answer('/reset/:token'));
    const { call } = await serve((request, response) => {
      const attributes = { 'http.target': request.url, 'http.url': `http://shop${request.url}` };
      const given = trace
        .getTracer('other')
        .startSpan('GET', { kind: SpanKind.SERVER, attributes });
      response.on('close', () => given.end());
      context.with(trace.setSpan(context.active(), given), () => handler(request, response));
    });
    await recordedPath(() => call(`/reset/${TOKEN}`));
    expect(spans()[0].attributes).toMatchObject({
      'http.target': '/reset/[redacted]',
      'http.url': 'http://shop/reset/[redacted]',
    });
  });

  it('lets a sampler decide by the path', async () => {
    const sampler = new AlwaysOnSampler();
    const asked = jest.spyOn(sampler, 'shouldSample');
    const tracerProvider = new BasicTracerProvider({ sampler });
    const { call } = await serve(withRequestContext(answer(), { tracerProvider }));
    await call('/health');
    expect(asked.mock.calls[0]).toContainEqual(expect.objectContaining({ 'url.path': '/health' }));
  });
});
