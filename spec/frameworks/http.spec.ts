import { createServer } from 'node:http';
import { recordError, withRequestContext } from 'typeorm-tracing/http';
import { lineCollector, spans, until, useSdk } from '../support';
import { clientOf } from './client';

process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS = 'GET, PURGE';
afterAll(() => delete process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS);

useSdk();

it('passes on the arguments, the result and the rejection of the handler', async () => {
  const { lines, write } = lineCollector();
  const handler = withRequestContext(
    async ({ url }, _, greeting: string) =>
      url === '/' ? greeting : Promise.reject(new URIError()),
    { logger: write },
  );
  const server = createServer((request, response) =>
    handler(request, response, 'hello').then(
      (text) => response.end(text),
      (error) => response.writeHead(500).end(error.name),
    ),
  );
  const { call } = await clientOf(server.listen(0, '127.0.0.1'));

  expect([(await call('/')).text, (await call('/fail')).text]).toEqual(['hello', 'URIError']);
  await until(() => lines.length === 2);
  expect(lines).toMatchObject([{ status: 200 }, { status: 500, error: { type: 'URIError' } }]);
});

it('knows only the methods of OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', async () => {
  const server = createServer(withRequestContext((_, response) => response.end()));
  const { call } = await clientOf(server.listen(0, '127.0.0.1'));
  for (const method of ['PURGE', 'PUT']) await call('/', { method });
  await until(() => spans().length === 2);
  expect(spans().map(({ name, attributes }) => [name, attributes['http.request.method']])).toEqual([
    ['PURGE', 'PURGE'],
    ['HTTP', '_OTHER'],
  ]);
});

it('refuses a handler that is none, and records no error outside a request', () => {
  expect(() => withRequestContext({} as any)).toThrow('"handler" accepts a function');
  expect(() => recordError(new Error())).not.toThrow();
});
