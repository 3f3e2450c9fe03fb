// An application on `@shop/core`. Its argument is the logger's options, and it prints its lines.
const { Service } = require('@shop/core');
const { DataSource, EntitySchema } = require('typeorm');
const { runWithContext, SpanSubscriber, TracingLogger } = require('typeorm-tracing');

const lines = [];
const logger = new TracingLogger({
  level: 'info',
  slowThresholdMs: 0,
  logger: (level, message, fields) => void lines.push({ message, ...fields }),
  ...JSON.parse(process.argv[2]),
});
const schema = new EntitySchema({
  name: 'User',
  columns: { id: { type: 'integer', primary: true, generated: true }, name: { type: 'text' } },
});
const options = { entities: [schema], synchronize: true, logger, subscribers: [SpanSubscriber] };
const dataSource = new DataSource({ type: 'sqljs', ...options });
const users = dataSource.getRepository(schema);
const service = new Service(users);
const nameless = { name: null };

function wrapper() {
  return users.count();
}

const requests = {
  async read() {
    await service.findOne(1); // read
  },
  async write() {
    await service.create('Ada'); // write
  },
  anonymous: () =>
    (async () => {
      await service.findOne(1); // anonymous
    })(),
  async loop() {
    for (let id = 1; id <= 6; id += 1) await service.findOne(id); // loop
  },
  async lines() {
    await service.findOne(1);
    await service.findOne(2);
    await service.findOne(3);
    await service.findOne(4);
    await service.findOne(5);
    await service.findOne(6);
  },
  alone: () => new Promise((done) => void service.dispatch().then(() => done())),
  wrapped: () => service.dispatch(wrapper),
  greeting: () => service.greet(logger),
  async shallow() {
    for (let n = 0; n < 150; n += 1) await users.insert({ name: 'Bo' });
  },
  deep: () => service.insertThrough(48, nameless), // deep
  async awaited() {
    await service.awaitThrough(48, nameless); // awaited
  },
  beyond: () => service.insertThrough(49, nameless),
};

async function main() {
  await dataSource.initialize(); // initialize
  for (const [requestId, run] of Object.entries(requests)) {
    await runWithContext({ requestId }, run).catch(() => undefined);
  }
  console.log(JSON.stringify(lines));
}

void main();
