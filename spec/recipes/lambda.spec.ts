import { context, propagation, SpanKind, trace } from '@opentelemetry/api';
import { BatchSpanProcessor, InMemorySpanExporter } from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import express from 'express';
import serverless from 'serverless-http';
import { withSpan } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { onCleanUp, openShop } from '../support';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';

/** As API Gateway's HTTP API sends it. */
const eventOf = (requestId: string, headers = {}) => ({
  version: '2.0',
  rawPath: '/users/1',
  rawQueryString: '',
  headers: { host: 'shop.example', ...headers },
  requestContext: { requestId, http: { method: 'GET', sourceIp: '203.0.113.7' } },
});

/** The recipe of docs/recipes.md. Only a flush exports. */
async function deploy() {
  const shop = await openShop('sqljs');
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({
    spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 1e9 })],
  });
  provider.register();
  onCleanUp(() => [trace, context, propagation].forEach((api) => api.disable()));

  const app = express().use(requestContext({ logger: shop.logger }));
  app.get('/users/:id', async (_, response) =>
    response.json(await shop.users.findOneBy({ id: 1 })),
  );
  const serve = serverless(app);
  async function handler(event: object, lambda: object) {
    try {
      return await serve(event, lambda);
    } finally {
      await provider.forceFlush();
    }
  }
  const exported = () =>
    exporter.getFinishedSpans().map((span) => [span.name, span.spanContext().traceId]);
  return { ...shop, serve, handler, provider, exported };
}

it("has exported an invocation's one trace when the handler returns", async () => {
  const { handler, exported, lines } = await deploy();
  const traceparent = `00-${TRACE_ID}-00f067aa0ba902b7-01`;
  expect(await handler(eventOf('gateway-1', { traceparent }), {})).toMatchObject({
    statusCode: 200,
    headers: { 'x-request-id': 'gateway-1', 'x-trace-id': TRACE_ID },
  });

  expect(exported()).toEqual([
    ['SELECT users', TRACE_ID],
    ['GET /users/:id', TRACE_ID],
  ]);
  expect(lines).toMatchObject(
    ['query', 'request summary', 'request'].map((message) => ({ message, requestId: 'gateway-1' })),
  );
  expect(lines[2].status).toBe(200);
  expect(lines[2]).not.toHaveProperty('aborted');

  await handler(eventOf('gateway-2'), {});
  expect(exported()[3][1]).not.toBe(TRACE_ID);
});

it("takes the SERVER span of Lambda's instrumentation for the request's", async () => {
  const { serve, provider, exported } = await deploy();
  await withSpan('shop', { kind: SpanKind.SERVER, traceId: TRACE_ID }, () =>
    serve(eventOf('g'), {}),
  );
  await provider.forceFlush();
  expect(exported()).toEqual([
    ['SELECT users', TRACE_ID],
    ['GET /users/:id', TRACE_ID],
  ]);
});
