// Jest's `require` defeats the hooks of the instrumentations, so they run in a process of their own.
import { SpanStatusCode } from '@opentelemetry/api';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT_ID = '00f067aa0ba902b7';
const ROUTE = '/orgs/:org/users/:id';

async function serve(express: string, ...more: string[]) {
  const program = join(__dirname, 'http-instrumentation.program.js');
  const args = [program, express, `00-${TRACE_ID}-${PARENT_ID}-01`, ...more];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe.each(['express-4', 'express'])('%s under the official instrumentations', (express) => {
  let seen;
  const spanOf = (name: string) => seen.spans.find((span) => span.name === name);

  beforeAll(async () => {
    seen = await serve(express);
  });

  it("uses the instrumentation's span, opens no other, and has none for a skipped request's statements", () => {
    expect(seen.spans.map(({ name, scope }) => [name, scope])).toEqual([
      ['SELECT sqlite_master', 'typeorm-tracing'],
      [`POST ${ROUTE}`, '@opentelemetry/instrumentation-http'],
      ['GET /broken', '@opentelemetry/instrumentation-http'],
      ['GET', '@opentelemetry/instrumentation-http'],
    ]);
    expect(spanOf('SELECT sqlite_master').parentId).toBe(spanOf(`POST ${ROUTE}`).spanId);
    expect(seen.traceIds).toMatchObject({ '/orgs/1/users/2': TRACE_ID, '/ready': null });
  });

  it('puts the route, the fields and the totals on the span before it ends', () => {
    expect(spanOf(`POST ${ROUTE}`)).toMatchObject({
      parentId: PARENT_ID,
      attributes: { 'http.route': ROUTE, 'request.id': 'r1', user: 'ann', 'typeorm.queries': 1 },
    });
  });

  it("hides a redacted path parameter on the instrumentation's span", () => {
    const { attributes } = spanOf(`POST ${ROUTE}`);
    expect(attributes['url.path']).toBe('/orgs/[redacted]/users/2');
    expect(JSON.stringify(attributes)).not.toContain('/orgs/1');
  });

  it("tells the span of a handler's throw", () => {
    expect(spanOf('GET /broken')).toMatchObject({
      status: SpanStatusCode.ERROR,
      attributes: { 'error.type': 'RangeError' },
      events: [{ name: 'exception', attributes: { 'exception.message': 'out of stock' } }],
    });
  });

  it("puts the route on the instrumentation's metric, and counts each request once", () => {
    expect(seen.durations).toEqual([
      [ROUTE, 1],
      ['/broken', 1],
      [null, 1],
    ]);
  });

  it("gives each of a request's lines its trace and its own span", () => {
    const server = spanOf(`POST ${ROUTE}`).spanId;
    const lines = seen.lines.filter(({ requestId }) => requestId === 'r1');
    expect(lines.map(({ message, trace_id, span_id }) => [message, trace_id, span_id])).toEqual([
      ['query', TRACE_ID, spanOf('SELECT sqlite_master').spanId],
      ['served', TRACE_ID, server],
      ['request summary', TRACE_ID, server],
      ['request', TRACE_ID, server],
    ]);
  });

  it('loads no winston of its own accord', () => {
    expect(seen.loadsWinston).toBe(false);
  });
});

it("beside the Express instrumentation, a request's totals and lines belong to the server span", async () => {
  const { spans, lines } = await serve('express', 'with layer spans');
  expect(spans.map(({ name }) => name)).toContain('middleware - requestContext');

  const counted = spans.filter(({ attributes }) => 'typeorm.queries' in attributes);
  expect(counted.map(({ name }) => name)).toEqual([`POST ${ROUTE}`]);
  const closing = lines.filter(
    ({ requestId, message }) => requestId === 'r1' && message.startsWith('request'),
  );
  expect(closing.map(({ span_id }) => span_id)).toEqual([counted[0].spanId, counted[0].spanId]);
});
