// Counts the calls that one request makes into the package, with V8's precise coverage. The request
// reads one row through Express and has nothing to report: the two lines, level `warn`, no SDK.
// Arguments: the folder of a build, and the DataSource's options as JSON.
const { once } = require('node:events');
const { Agent, get } = require('node:http');
const { Session } = require('node:inspector/promises');
const { relative } = require('node:path');
const { text } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { pathToFileURL, fileURLToPath } = require('node:url');
const { redirectTypeorm, typeormFolder } = require('../method/typeorm-release');

const WARM_UP = 5;
/** Long enough for the timer that looks for stuck work to go off, so that it always counts. */
const SETTLE_MS = 120;
const REQUESTS = 5;

const [dist, options] = process.argv.slice(2);

/** By file, and in it by function. */
function callsIn(folder, coverage) {
  const start = `${pathToFileURL(folder)}/`;
  return Object.fromEntries(
    coverage
      .filter(({ url }) => url.startsWith(start))
      .map(({ url, functions }) => [
        relative(folder, fileURLToPath(url)),
        functions
          .map(({ functionName, ranges }) => [functionName || '(anonymous)', ranges[0].count])
          .filter(([, count]) => count > 0),
      ])
      .filter(([, functions]) => functions.length > 0),
  );
}

async function main() {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  // Before anything is loaded: V8 does not count the calls of a function that it has compiled already.
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: false });

  redirectTypeorm();
  const { DataSource, EntitySchema } = require('typeorm');
  const { SpanSubscriber, TracingLogger } = require(dist);
  const columns = { id: { type: 'integer', primary: true }, name: { type: 'varchar' } };
  const User = new EntitySchema({ name: 'User', tableName: 'users', columns });
  const lines = [];
  const dataSource = await new DataSource({
    ...JSON.parse(options),
    entities: [User],
    synchronize: true,
    logger: new TracingLogger({ logger: (_, message) => lines.push(message) }),
    subscribers: [SpanSubscriber],
  }).initialize();
  const users = dataSource.getRepository(User);
  await users.save({ id: 1, name: 'Ann' });

  const server = require('express')()
    .get('/users/:id', async ({ params }, response) =>
      response.json(await users.findOneBy({ id: Number(params.id) })),
    )
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const agent = new Agent({ keepAlive: true });
  const url = `http://127.0.0.1:${server.address().port}/users/1`;
  async function countOne() {
    const [response] = await once(get(url, { agent }), 'response');
    if (!(await text(response)).includes('Ann')) throw new Error('The row was not read');
    await sleep(SETTLE_MS);
    return (await session.post('Profiler.takePreciseCoverage')).result;
  }

  for (let n = 0; n < WARM_UP; n += 1) await countOne();
  lines.length = 0;
  const counts = [];
  for (let n = 0; n < REQUESTS; n += 1) {
    const coverage = await countOne();
    counts.push({ ours: callsIn(dist, coverage), typeorm: callsIn(typeormFolder(), coverage) });
  }
  const written = lines.length;
  // That the package was at work: a statement that fails is logged.
  await dataSource.query('SELECT * FROM missing').catch(() => {});
  agent.destroy();
  server.close();
  await dataSource.destroy();
  if (written > 0 || !lines.includes('query failed')) throw new Error(`Unexpected lines: ${lines}`);
  console.log(JSON.stringify(counts));
}

void main();
