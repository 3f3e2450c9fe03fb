// Holds on to the context of a request that has failed, and prints what that keeps alive.
const express = require('express');
const { once } = require('node:events');
const { setImmediate } = require('node:timers/promises');
const { currentContext, TracingLogger } = require('typeorm-tracing');
const { requestContext } = require('typeorm-tracing/express');

const logger = new TracingLogger({ logger() {} });
const MIDDLEWARE = {
  detected: [],
  opened: [requestContext({ logger, fields: ({ ip }) => ({ ip }), captureBody: true })],
  ignored: [requestContext({ ignore: ['/'] })],
};

async function serve(middleware) {
  let context, watched;
  function watch(request, response, next) {
    context ??= currentContext();
    watched ??= [request, response].map((each) => new WeakRef(each));
    next();
  }
  const fail = (request, _, next) => next(Object.assign(new Error('no'), { request }));
  const app = express().set('env', 'test');
  const server = app
    .use(watch, ...middleware)
    .get('/', fail)
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  await (await fetch(url, { headers: { 'x-request-id': 'r1' } })).text();
  await once(server.close(), 'close');
  for (let round = 0; round < 3; round++) await setImmediate().then(() => gc());
  return { id: context.get('requestId'), kept: watched.filter((each) => each.deref()).length };
}

async function main() {
  const found = {};
  for (const [way, middleware] of Object.entries(MIDDLEWARE)) found[way] = await serve(middleware);
  console.log(JSON.stringify(found));
}

main();
