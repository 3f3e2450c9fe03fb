import { DataSource, EntitySchema } from 'typeorm';
import { instrument, runWithContext } from 'typeorm-tracing';
import { cockroach } from '../production/stand-ins';
import { range } from '../support';
import { DURATION, newMeters, totalCount, withSummary } from './points';

const Thing = new EntitySchema<any>({
  name: 'Thing',
  tableName: 'things',
  columns: { id: { type: Number, primary: true } },
});

it('bounds the series of many DataSources together, and loses no count', async () => {
  const { meterProvider, points } = newMeters();
  const tenants: DataSource[] = [];
  for (const n of range(400)) {
    const own = { host: `db${n}`, database: `tenant${n}`, entities: [Thing] };
    const dataSource = await new DataSource({ ...cockroach().options, ...own } as any).initialize();
    Object.assign((dataSource.driver as any).master, { options: { max: 10 } });
    instrument(dataSource, { meterProvider, attributes: { tenant: n }, caller: false });
    const things = dataSource.getRepository(Thing);
    await Promise.all([things.find(), things.delete(1), things.update(1, { id: 2 })]);
    tenants.push(dataSource);
  }

  const durations = await points(DURATION);
  expect([durations.length, totalCount(durations)]).toEqual([1001, 1200]);
  expect(withSummary(durations, '_OTHER').map(({ attributes }) => attributes)).toEqual([
    {
      'db.system.name': 'cockroachdb',
      'db.namespace': '_OTHER',
      'server.address': '_OTHER',
      'db.query.summary': '_OTHER',
      tenant: '_OTHER',
    },
  ]);
  const limits = await points('db.client.connection.max');
  expect([limits.length, limits.reduce((sum, { value }) => sum + value, 0)]).toEqual([101, 4000]);
  const waits = await points('db.client.connection.wait_time');
  expect([waits.length, totalCount(waits)]).toEqual([101, 1200]);

  for (const each of tenants) {
    const read = (id) => each.getRepository(Thing).findBy({ id });
    await runWithContext({}, () => Promise.all(range(5).map(read)));
  }
  const findings = await points('typeorm.findings');
  expect([findings.length, findings.reduce((sum, { value }) => sum + value, 0)]).toEqual([
    101, 400,
  ]);
  await Promise.all(tenants.map((each) => each.destroy()));
});
