import { AsyncLocalStorage } from 'node:async_hooks';
import { createServer } from 'node:http';
import { DataSource, type EntitySubscriberInterface, type Logger } from 'typeorm';
import { instrument, runWithContext, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { withRequestContext } from 'typeorm-tracing/http';
import { captureQueries, matchers } from 'typeorm-tracing/testing';

const context = new AsyncLocalStorage<Map<string, unknown>>();
export const logger: Logger = new TracingLogger({ level: 'info', logger: console, context });
export const subscriber: EntitySubscriberInterface = new SpanSubscriber();
export const dataSource = new DataSource({
  type: 'better-sqlite3',
  database: ':memory:',
  logger: new TracingLogger(),
  subscribers: [SpanSubscriber, SpanSubscriber.with({ spanName: (query) => query.summary })],
});
export const undo: () => void = instrument(dataSource);
export const answer: number = runWithContext({ requestId: 'a' }, () => 42);
export const middleware = requestContext({ fields: (request) => ({ path: request.path }) });
export const server = createServer(
  withRequestContext((request, response) => response.end(request.url)),
);
export const sql: Promise<string> = captureQueries(() => undefined).then(([first]) => first.sql);
export const matcher = matchers.toHaveAtMostQueries;

// These would pass if an entry point's types had become `any`.
// @ts-expect-error -- no such level
new TracingLogger({ level: 'loud' });
// @ts-expect-error -- no such option
requestContext({ header: 'x-id' });
// @ts-expect-error -- no handler
withRequestContext({});
// @ts-expect-error -- not a function
void captureQueries('SELECT 1');
