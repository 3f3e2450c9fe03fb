import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from './loading/project';

it('lets go of the loads in between', async () => {
  const project = new Project();
  project.write('reloads.js', readFileSync(join(__dirname, 'loading/reloads.js'), 'utf8'));
  const { alive, summaries } = await project.output('--expose-gc', 'reloads.js');
  // The first has wrapped the server's `emit`, and the last serves TypeORM's old subscriber classes.
  expect(alive.filter((load) => load !== 0 && load !== 5)).toEqual([]);
  expect(summaries).toBe(1);
});

it('goes on tracing, once, a DataSource that outlives its load', async () => {
  const project = new Project();
  project.write('kept.js', readFileSync(join(__dirname, 'loading/kept-data-source.js'), 'utf8'));
  const write = ['INSERT tag', 'insert tag'];
  expect(await project.output('--expose-gc', 'kept.js')).toEqual([...write, ...write]);
});
