import express from 'express';
import request from 'supertest';
import { TracingLogger } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { anyDriver, openShop, until } from '../support';

it('gives the status another name, for a backend that takes `status` for the severity', async () => {
  const { logger, users, lines } = await openShop(anyDriver, {
    logger: { statusField: 'http.status_code' },
  });
  const app = express().use(requestContext({ logger }));
  app.get('/', async (_, response) => void response.status(500).json(await users.count()));
  const server = app.listen(0, '127.0.0.1');
  await until(() => server.listening);
  await request(server).get('/');
  server.close();

  const ofRequest = () => lines.filter(({ message }) => message.startsWith('request'));
  await until(() => ofRequest().length === 2);
  for (const line of ofRequest()) {
    expect([line.status, line['http.status_code']]).toEqual([undefined, 500]);
  }
});

it('refuses the name of another field', () => {
  expect(() => new TracingLogger({ statusField: 'level' })).toThrow('no other field has');
});
