import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { createServer } from 'node:http';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { TracingLogger } from 'typeorm-tracing';
import { withRequestContext } from 'typeorm-tracing/http';
import { TypeormTracingModule } from 'typeorm-tracing/nestjs';
import { moduleOf } from '../frameworks/nest';
import {
  entities,
  lineCollector,
  newDatabase,
  anyDriver,
  onCleanUp,
  takeWarnings,
  until,
} from '../support';
import { codeOf, evaluate } from './follow';

class OtherAdapter extends ExpressAdapter {
  getType = () => 'other';
}

it('on an unknown platform, a handler that is wrapped as the warning says has request lines', async () => {
  const { lines, write } = lineCollector();
  const dataSource = new DataSource({ ...(await newDatabase(anyDriver)), entities });
  await dataSource.initialize();
  onCleanUp(() => dataSource.destroy());
  const module = moduleOf({
    imports: [TypeormTracingModule.forRoot({ logger: write, level: 'info' })],
    providers: [{ provide: DataSource, useValue: dataSource }],
  });
  const adapter = new OtherAdapter();
  adapter.get('/', async (_, response) => response.json(await dataSource.query('SELECT 1')));
  const app = await NestFactory.create(module, adapter, { logger: false, abortOnError: false });
  onCleanUp(() => app.close());
  await app.init();
  const [code] = codeOf(takeWarnings()[0]);
  const handler = adapter.getInstance();
  const logger = new TracingLogger({ logger: write, level: 'info' });
  const wrapped = await evaluate(code, { withRequestContext, handler, logger });

  async function linesWith(listener) {
    const server = createServer(listener);
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    onCleanUp(() => new Promise((resolve) => server.close(resolve)));
    await request(server).get('/').expect(200);
    await until(() => lines.some(({ message }) => message === 'request summary'));
    return lines.splice(0).map(({ message }) => message);
  }
  expect(await linesWith(handler)).not.toContain('request');
  expect(await linesWith(wrapped)).toContain('request');
});
