// Prints whether V8 keeps a request and its response as fast objects: without the package, with
// detection, and with the middleware. A worker of Jest shares their classes with every earlier spec.
const { once } = require('node:events');
const { DataSource } = require('typeorm');
const { TracingLogger } = require('typeorm-tracing');
const { requestContext } = require('typeorm-tracing/express');

const express = require(process.argv[2]);
const isFast = new Function('object', 'return %HasFastProperties(object)');

async function ask(app) {
  app.get('/', (request, response) => response.json([request, response].map((it) => isFast(it))));
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const answer = await fetch(`http://127.0.0.1:${server.address().port}`);
  server.close();
  return answer.json();
}

async function main() {
  const bare = await ask(express());
  const options = { type: 'better-sqlite3', database: ':memory:', logger: new TracingLogger() };
  await (await new DataSource(options).initialize()).query('SELECT 1');
  const seen = [bare, await ask(express()), await ask(express().use(requestContext()))];
  console.log(JSON.stringify(seen));
}

main();
