// Keeps a DataSource over a reload of the package, and prints the spans of a write after it.
const { InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
const { setTimeout: sleep } = require('node:timers/promises');
const { DataSource, EntitySchema } = require('typeorm');

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const Tag = new EntitySchema({ name: 'tag', columns: { id: { type: Number, primary: true } } });

function open() {
  const subscribers = [require('typeorm-tracing').SpanSubscriber];
  for (const file in require.cache) if (/[/\\]dist[/\\]/.test(file)) delete require.cache[file];
  module.children.length = 0;
  return new DataSource({ type: 'sqljs', entities: [Tag], subscribers });
}

async function main() {
  await (await open().initialize()).synchronize();
  const used = await open().initialize();
  await used.synchronize();
  const unused = open();
  open();
  for (let n = 0; n < 3; n += 1) await sleep(1).then(global.gc);
  await (await unused.initialize()).synchronize();
  exporter.reset();
  for (const each of [used, unused]) await each.manager.insert(Tag, { id: 1 });
  console.log(JSON.stringify(exporter.getFinishedSpans().map(({ name }) => name)));
}

main();
