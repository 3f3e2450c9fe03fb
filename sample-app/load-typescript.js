// Preloaded into each service, to run its TypeScript. The big libraries come before tsx, which would
// look into each of their files and source maps, and so double the time that a service takes to start.
// Express is not among them, since it has to load `http` after telemetry.ts.
require('@opentelemetry/instrumentation-http');
require('@opentelemetry/sdk-node');
require('typeorm');
require('winston');

require('tsx/cjs');
