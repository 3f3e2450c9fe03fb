import { TracingLogger } from 'typeorm-tracing';
import { anyDriver, idOf, lineCollector, openShop, span, takeWarnings, useSdk } from '../support';
import { handler, json, ok, onEachExpress, openApp } from './app';

onEachExpress((express) => {
  it('gives a request its id and its line without an SDK', async () => {
    const { app, call, lines } = await openApp(express);
    app.get('/users/:id', ok);
    const { headers } = await call('/users/7?token=x');
    expect(headers).not.toHaveProperty('x-trace-id');
    expect(headers).not.toHaveProperty('server-timing');
    expect(lines).toEqual([
      {
        dbUnitId: expect.any(String),
        level: 'info',
        message: 'request',
        method: 'GET',
        route: '/users/:id',
        status: 200,
        durationMs: expect.any(Number),
        requestId: headers['x-request-id'],
      },
    ]);
  });

  describe('with an SDK', () => {
    useSdk();

    it("writes the line with a TracingLogger's level, spelling and custom fields", async () => {
      const { lines, write } = lineCollector();
      const logger = new TracingLogger({
        logger: write,
        level: 'warn',
        correlation: 'ecs',
        customFields: [{ service: 'shop' }],
      });
      const { app, call } = await openApp(express, { logger });
      app.get('/:status', ({ params }, response) => response.sendStatus(Number(params.status)));
      await call('/200');
      expect(lines).toEqual([]);
      const { headers } = await call('/502');
      expect(lines).toMatchObject([
        { level: 'error', status: 502, service: 'shop', 'trace.id': headers['x-trace-id'] },
      ]);
      expect(lines[0]).not.toHaveProperty('caller');
    });

    it("lets no field take the name of one of the package's", async () => {
      const fields = () => ({ caller: 'a client', status: 'gold', span_id: 'mine', plan: 'pro' });
      const { app, call, lines } = await openApp(express, { fields });
      app.get('/', ok);
      await call('/');
      expect(lines).toMatchObject([{ status: 200, span_id: idOf(span('GET /')), plan: 'pro' }]);
      expect(lines[0]).not.toHaveProperty('caller');
    });

    it('answers and ends the span when the logger throws', async () => {
      const { app, call } = await openApp(express, { logger: () => JSON.parse('{') });
      app.get('/', ok);
      expect((await call('/')).status).toBe(200);
      expect(span('GET /').ended).toBe(true);
      expect(takeWarnings()).toEqual([expect.stringContaining('"logger"')]);
    });

    describe('`captureBody`', () => {
      async function captured(options, request) {
        const { app, call, lines } = await openApp(express, options);
        app.use(express.json({ limit: '5mb' }), express.urlencoded({ extended: true }));
        app.use(express.text({ type: ['text/*', 'multipart/*'] }), express.raw({ type: '*/*' }));
        app.post('/', ({ body }, response) => response.json(body));
        const { text } = await call('/', request);
        const [{ body, span_id }] = lines;
        const attribute = span('POST /').attributes['request.body'];
        expect(span_id).toBe(idOf(span('POST /')));
        expect(attribute).toBe(typeof body === 'string' ? body : JSON.stringify(body));
        return { body, text };
      }
      const typed = (type, body) => ({ method: 'POST', headers: { 'content-type': type }, body });

      it('is off by default', async () => {
        expect((await captured({}, json({ a: 1 }))).body).toBeUndefined();
      });

      it('hides the default keys and those of `redact`, but not from the handler', async () => {
        const sent = { sku: 'a', users: [{ password: 'p', birthDate: 'd' }] };
        const { body, text } = await captured(
          { captureBody: true, redact: ['birth_date'] },
          json(sent),
        );
        expect(body).toEqual({
          sku: 'a',
          users: [{ password: '[redacted]', birthDate: '[redacted]' }],
        });
        expect(JSON.parse(text)).toEqual(sent);
      });

      it.each<[string, any, unknown]>([
        [
          'application/x-www-form-urlencoded',
          'a=1&user[token]=t',
          { a: '1', user: { token: '[redacted]' } },
        ],
        ['text/plain; charset=utf-8', 'hello', 'hello'],
        ['text/xml', '<password>hunter2</password>', '[redacted]'],
        ['multipart/form-data; boundary=x', '--x\r\n\r\nhello\r\n--x--', undefined],
        ['application/octet-stream', Buffer.from([0, 255]), undefined],
        ['application/problem+json', '{"read":"as bytes"}', undefined],
      ])('records what is safe of %s', async (type, sent, expected) => {
        expect((await captured({ captureBody: true }, typed(type, sent))).body).toEqual(expected);
      });

      it.each([
        [true, 2048],
        [{ maxBytes: 8000 }, 8000],
      ])('is bounded with %j', async (captureBody, maxBytes) => {
        const { body } = await captured({ captureBody }, json(Array(500).fill('x'.repeat(1000))));
        expect(Buffer.byteLength(JSON.stringify(body))).toBeGreaterThan(maxBytes);
        expect(Buffer.byteLength(JSON.stringify(body))).toBeLessThan(maxBytes + 600);
      });
    });
  });

  it("sends the database's time and count in `Server-Timing`, beside the application's own", async () => {
    const shop = await openShop(anyDriver);
    const { app, call } = await openApp(express, { serverTiming: true });
    app.get('/none', ok);
    app.get('/head', (_, response) => response.writeHead(200, { 'Server-Timing': 'edge' }).end());
    app.get(
      '/two',
      handler(async (_, response) => {
        response.set('Server-Timing', 'cache;dur=1');
        await shop.users.count();
        await shop.orders.count();
      }),
    );
    const timing = async (path) => (await call(path)).headers['server-timing'];
    const two = await timing('/two');
    const [{ dbTimeMs }] = shop.linesOf('request summary');
    expect(two).toBe(`cache;dur=1, db;dur=${dbTimeMs.toFixed(1)};desc="2 queries"`);
    expect(await timing('/none')).toBe('db;dur=0.0;desc="0 queries"');
    expect(await timing('/head')).toBe('edge');
  });
});
