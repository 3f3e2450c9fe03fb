// Runs each folder's `src/shop.js` from that folder, and prints the findings of each.
const { join } = require('node:path');
const { DataSource, EntitySchema } = require('typeorm');
const { runJob, TracingLogger } = require('typeorm-tracing');

async function findingsIn(folder) {
  process.chdir(folder);
  const { columns, work } = require(join(folder, 'src/shop.js'));
  const id = { type: 'int', primary: true };
  const numbers = columns.map((name) => [name, { type: 'int' }]);
  const entities = ['Order', 'User'].map(
    (name) => new EntitySchema({ name, columns: { id, ...Object.fromEntries(numbers) } }),
  );
  const found = [];
  const findings = { onFinding: ({ findingId }) => found.push(findingId) };
  const logger = new TracingLogger({ level: 'silent', findings });
  const source = new DataSource({ type: 'sqljs', entities, logger, synchronize: true });
  await source.initialize();
  for (const each of work) await runJob(folder, () => each(source.manager));
  return found;
}

(async () => {
  const all = [];
  for (const folder of process.argv.slice(2)) all.push(await findingsIn(folder));
  console.log(JSON.stringify(all));
})();
