// Sentry hooks into Node's loader, which Jest goes round, so it runs in a process of its own.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onEachDriver, release, serverUrl } from '../support';

async function expectOneTrace(framework: string, database: object) {
  const args = [join(__dirname, 'sentry.program.js'), framework, JSON.stringify(database)];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args);
  expect(stderr).not.toContain('TypeormTracingWarning');
  const { spans, headers } = JSON.parse(stdout);

  expect(spans.filter((span) => span.is_segment)).toMatchObject([
    {
      name: 'GET /users/:id',
      trace_id: headers['x-trace-id'],
      attributes: {
        'sentry.op': { value: 'http.server' },
        'request.id': { value: headers['x-request-id'] },
        'typeorm.queries': { value: 1 },
        'url.path': { value: '/users/[redacted]' },
        'url.full': { value: expect.stringMatching(/^http:\/\/[\d.:]+\/users\/\[redacted\]$/) },
      },
    },
  ]);
  expect(spans.filter(({ attributes }) => attributes['db.system.name'])).toMatchObject([
    {
      name: 'SELECT ? AS word',
      trace_id: headers['x-trace-id'],
      attributes: { 'sentry.op': { value: 'db' } },
    },
  ]);
}

// The program loads the default TypeORM, whichever release the specs are on.
(release === '0.3' ? describe : describe.skip)('Sentry', () => {
  const NAME = 'gets one root, and one span with its SQL for each statement';
  onEachDriver(
    (type) => it(`${NAME}, on Fastify`, () => expectOneTrace('fastify', { type })),
    ['sqljs'],
  );
  onEachDriver(
    (type) =>
      it(`${NAME}, on Express`, () => expectOneTrace('express', { type, url: serverUrl(type) })),
    ['postgres'],
  );
});
