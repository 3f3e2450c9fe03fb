// Loads the package with `require` and with `import`, as an application and its dependency might.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { DataSource } from 'typeorm';
import { currentContext, runWithContext } from 'typeorm-tracing';
import { captureQueries } from 'typeorm-tracing/testing';

const require = createRequire(import.meta.url);

// Only /nestjs needs its framework in order to load.
for (const path of ['', '/express', '/fastify', '/http', '/testing']) {
  const entry = `typeorm-tracing${path}`;
  const imported = await import(entry);
  for (const [name, value] of Object.entries(require(entry))) {
    assert.equal(imported[name], value, `${name} of ${entry} is another one when imported`);
  }
}

const required = require('typeorm-tracing');
const seen = required.runWithContext({ tenant: 'acme' }, () => currentContext().get('tenant'));
assert.equal(seen, 'acme');

const lines = [];
const logger = new required.TracingLogger({
  level: 'info',
  logger: (level, message, fields) => lines.push(fields),
});
const dataSource = new DataSource({ type: 'better-sqlite3', database: ':memory:', logger });
await dataSource.initialize();
await dataSource.query('SELECT 1');
const queries = await captureQueries(() =>
  runWithContext({ requestId: 'imported' }, () => dataSource.query('SELECT 1 AS one')),
);
await dataSource.destroy();

assert.equal(queries.length, 1);
assert.equal(lines.find(({ sql }) => sql === queries[0].sql).requestId, 'imported');
