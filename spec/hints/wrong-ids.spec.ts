import { randomUUID } from 'node:crypto';
import { EntitySchema } from 'typeorm';
import { findingsOf } from '../findings/findings-of';
import { entities, isMysqlFamily, onEachDriver, openShop } from '../support';
import { codeOf, evaluate } from './follow';

const schema = (name: string, id: object, more = {}) =>
  new EntitySchema<any>({
    name,
    columns: {
      id: { primary: true, ...id },
      email: { type: 'varchar', length: 50, unique: true },
      ...more,
    } as any,
  });
const UUID = { type: 'uuid', generated: 'uuid' };
const SCHEMAS = [
  schema('counted', { type: 'int', generated: true }),
  schema('random', UUID),
  schema('ranked', UUID, { rank: { type: 'int', default: 0 } }),
  schema('named', { type: 'varchar', length: 50 }),
];

onEachDriver((driver) => {
  async function open() {
    const { dataSource } = await openShop(driver, {
      dataSource: {
        entities: [...entities, ...SCHEMAS],
        synchronize: true,
        uuidExtension: 'pgcrypto',
      },
    });
    /** Inserts the rows beside a known one, and says whether an object then has the id of another row. */
    async function attempt(name: string, rows: any[], change = '.orIgnore()', call?: string) {
      const repository = dataSource.getRepository<any>(name);
      await repository.createQueryBuilder().delete().execute();
      for (const email of ['known', 'other'])
        await repository.insert(name === 'named' ? { id: email, email } : { email });
      const code =
        call ?? `repository.createQueryBuilder().insert().values(rows)${change}.execute()`;
      const findings = await findingsOf(() => evaluate(code, { repository, rows }));
      const stored = await repository.find();
      const emailOf = (id) => stored.find((each) => String(each.id) === String(id))?.email;
      const idOf = (email) => stored.find((each) => each.email === email).id;
      const isWrong = rows.some(({ id, email }) => (emailOf(id) ?? email) !== email);
      return { repository, findings, isWrong, idOf, kinds: findings.map(({ kind }) => kind) };
    }
    return attempt;
  }
  const rowsOf = (...emails: string[]): any[] => emails.map((email) => ({ email }));

  it('gives updateEntity(false), and a read that has the right ids', async () => {
    const attempt = await open();
    const emails = ['first', 'known', 'last'];
    const given = rowsOf(...emails);
    const wrong = await attempt('counted', given);
    expect(given.map(({ id }) => id)).not.toEqual(emails.map(wrong.idOf));
    expect(wrong.findings).toMatchObject([
      { kind: 'wrongIds', entity: 'counted', entities: 3, rows: 2 },
    ]);

    const [change, read] = codeOf(wrong.findings[0].hint);
    const rows = rowsOf(...emails);
    const { kinds, repository, idOf } = await attempt('counted', rows, `.orIgnore()${change}`);
    expect([kinds, rows]).toEqual([[], rowsOf(...emails)]);
    const back = await evaluate(read, { repository, rows });
    expect(back.sort((a, b) => a.email.localeCompare(b.email))).toEqual(
      emails.map((email) => ({ id: idOf(email), email })),
    );
  });

  it('reports UUIDs just where they end up on the wrong objects', async () => {
    const attempt = await open();
    const hasReturning = driver === 'postgres' || driver === 'mariadb';
    const given = () => rowsOf('known', 'fresh').map((row) => ({ ...row, id: randomUUID() }));
    for (const [name, rows, isWrong] of [
      ['random', rowsOf('known', 'fresh'), driver === 'postgres'],
      ['random', given(), hasReturning],
      // Without RETURNING, TypeORM reads the defaults back, with the ids, and merges them by position.
      ['ranked', given(), true],
    ] as const) {
      expect([name, await attempt(name, rows)]).toMatchObject([
        name,
        { isWrong, kinds: isWrong ? ['wrongIds'] : [] },
      ]);
    }
  });

  if (driver === 'postgres')
    it('reports an upsert that skips unchanged rows', async () => {
      const attempt = await open();
      const options = '{ conflictPaths: ["email"], skipUpdateIfNoValuesChanged: true }';
      const wrong = await attempt(
        'counted',
        rowsOf('known', 'fresh'),
        '',
        `repository.upsert(rows, ${options})`,
      );
      expect(wrong).toMatchObject({ isWrong: true, kinds: ['wrongIds'] });
      const change = `.orUpdate(['email'], ['email'], ${options})${codeOf(wrong.findings[0].hint)[0]}`;
      const right = await attempt('counted', rowsOf('known', 'fresh'), change);
      expect(right).toMatchObject({ isWrong: false, kinds: [] });
      expect(right.idOf('fresh')).toBeDefined();
    });

  it('says nothing if all or none are skipped, or no id is handed out', async () => {
    const attempt = await open();
    const named = rowsOf('known', 'fresh').map((row) => ({ ...row, id: row.email }));
    const overwrite = isMysqlFamily(driver)
      ? ".orUpdate(['email'])"
      : ".orUpdate(['email'], ['email'])";
    const cases: Parameters<typeof attempt>[] = [
      ['counted', rowsOf('fresh', 'new')],
      ['counted', rowsOf('known', 'other')],
      ['counted', rowsOf('known')],
      ['counted', rowsOf('fresh', 'new'), ''],
      ['counted', rowsOf('fresh', 'new'), overwrite],
      ['counted', rowsOf('known', 'fresh'), '.orIgnore().updateEntity(false)'],
      ['named', named],
    ];
    for (const each of cases) expect([each, (await attempt(...each)).kinds]).toEqual([each, []]);
  });
});
