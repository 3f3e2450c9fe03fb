import 'reflect-metadata';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  Index,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  TableInheritance,
  type DataSource,
} from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { numbers, openPlain, stepsOf } from '../plans/support';
import { errorOf, isMysqlFamily, isServer, newDatabase, onEachDriver, openShop } from '../support';
import { codeOf, evaluate } from './follow';

/** MySQL and MariaDB index a foreign key by themselves. */
const NO_CONSTRAINT = { createForeignKeyConstraints: false };
const ADD = /^Add `.*, and create the index in a migration\.$/;

interface Case {
  /** Classes, and the options of an `EntitySchema`. A hint changes them, so each spec has its own. */
  entities: any[];
  options?: object;
  /** Runs before the tables are made. */
  before?: string[];
  /** The table has two to this power of rows. */
  size?: number;
  /** The table to fill, and each column's value as SQL of `n`. */
  table?: string;
  values: Record<string, string>;
  /** Runs once it is full. */
  after?: (dataSource: DataSource, run: (sql: string) => Promise<any>) => Promise<unknown>;
  where: string;
}

function event(...indexes: ClassDecorator[]) {
  @Entity('events')
  class Event {
    @PrimaryColumn('int') id: number;
    @Column('int') tenant: number;
    @Column('int', { name: 'happened_at' }) at: number;
    @Column('varchar', { length: 20 }) title: string;
  }
  for (const index of indexes) index(Event);
  return Event;
}

const eventSchema = (...indices: object[]) => ({
  name: 'Event',
  tableName: 'events',
  columns: {
    id: { type: 'int', primary: true },
    tenant: { type: 'int' },
    at: { type: 'int', name: 'happened_at' },
    title: { type: 'varchar', length: 20 },
  },
  indices,
});

const EVENTS = { id: 'n', tenant: 'n % 5', happened_at: 'n', title: 'n' };
const BY_TITLE = { values: EVENTS, where: `title = '7'` };
/** Neither condition is narrow enough alone. */
const BY_TENANT_AND_TIME = { values: EVENTS, where: 'tenant = 1 AND happened_at < 450' };

const indexOf = (sql: string) => /INDEX (?:"\w+"\.)?["`](\w+)/.exec(sql)[1];

async function paste(hint: string, { entities }: Case) {
  const [code] = codeOf(hint);
  if (code) {
    const [, name] = / the (\w+) (?:entity|EntitySchema)\b/.exec(hint);
    const owner = entities.find((each) => each.name === name);
    if (code.startsWith('@')) (await evaluate(code.slice(1)))(owner);
    else owner.indices.push(await evaluate(code));
  }
  return code;
}

onEachDriver((driver) => {
  const isMysql = isMysqlFamily(driver);
  const only = (applies: boolean) => (applies ? it : it.skip);

  async function prepare({ entities, options, before = [], table = 'events', ...rest }: Case) {
    let database = { ...(await newDatabase(driver)), ...options };
    const built = () => entities.map((each) => (each.columns ? new EntitySchema(each) : each));
    const { dataSource } = await openShop(driver, { database: { ...database, entities: built() } });
    const run = (sql: string) => dataSource.query(isMysql ? sql.replaceAll('"', '`') : sql);
    const analyze = () => isServer(driver) && run(`ANALYZE ${isMysql ? 'TABLE' : ''} ${table}`);
    for (const sql of before) await run(sql);
    await dataSource.synchronize();
    await run(`INSERT INTO ${table} ("${Object.keys(rest.values).join('", "')}")
      SELECT ${Object.values(rest.values).join()} FROM ${numbers(rest.size ?? 11)} ORDER BY n`);
    await rest.after?.(dataSource, run);
    await analyze();

    async function read() {
      let rows;
      const queries = await captureQueries(
        async () => (rows = await run(`SELECT * FROM ${table} WHERE ${rest.where}`)),
        { explain: true },
      );
      const steps = stepsOf(queries[0].plan);
      return { rows: rows.map(JSON.stringify).sort(), steps, findings: queries.findings as any[] };
    }

    /** What `migration:generate` would write, with the entities as they are now. */
    async function migration() {
      if (driver === 'sqljs')
        database = { ...database, database: dataSource.sqljsManager.exportDatabase() };
      const restarted = await openPlain({ ...database, entities: built() });
      const { upQueries } = await restarted.driver.createSchemaBuilder().log();
      return upQueries.map(({ query }) => query);
    }
    return { dataSource, analyze, read, migration };
  }

  /** Pastes the hint's code where it says, runs `createIndex`, and checks all that they promise. */
  async function follow(given: Case) {
    const { dataSource, analyze, read, migration } = await prepare(given);
    const before = await read();
    expect(before.findings).toMatchObject([{ kind: 'missingIndex' }]);
    const [{ hint, createIndex }] = before.findings;
    const code = await paste(hint, given);
    await dataSource.query(createIndex);
    await analyze();

    const after = await read();
    const index = indexOf(createIndex);
    expect(after.steps).toContainEqual(expect.objectContaining({ step: 'index lookup', index }));
    expect(after.findings).toEqual([]);
    expect(after.rows).toEqual(before.rows);
    expect(after.rows).not.toEqual([]);
    return { ...before.findings[0], code, steps: before.steps, migration: await migration() };
  }

  /** The same for advice of several indexes, or of one that is read in its order. */
  async function followAll(given: Case) {
    const { dataSource, analyze, read, migration } = await prepare(given);
    const before = await read();
    for (const { hint, createIndex } of before.findings) {
      await paste(hint, given);
      await dataSource.query(createIndex);
    }
    await analyze();

    const after = await read();
    expect(after.steps.flatMap(({ index }) => index ?? []).sort()).toEqual(
      before.findings.map(({ createIndex }) => indexOf(createIndex)).sort(),
    );
    expect(after.steps.filter(({ step }) => step === 'sort' || step === 'scan')).toEqual([]);
    expect(after.findings).toEqual([]);
    expect(after.rows).toEqual(before.rows);
    expect(after.rows).not.toEqual([]);
    expect(await migration()).toEqual([]);
    return before.findings;
  }

  describe('an index that TypeORM cannot describe', () => {
    const MIXED = {
      values: EVENTS,
      where: 'tenant >= 0 ORDER BY tenant, happened_at DESC LIMIT 5',
    };

    it.each([
      ['a decorator', event, /^@Index\('IDX_\w+_mixed', \{ synchronize: false \}\)$/],
      ['an entry', eventSchema, /^\{ name: 'IDX_\w+_mixed', .*synchronize: false \}$/],
    ])('is %s that keeps TypeORM off a sort in mixed directions', async (_, entity, code) => {
      const [{ hint }] = await followAll({ entities: [entity()], ...MIXED });
      expect(codeOf(hint)).toEqual([expect.stringMatching(code)]);
    });

    it('is advised beside one that has the same columns in one direction', async () => {
      const entities = [event(Index(['tenant', 'at']))];
      expect(await followAll({ entities, ...MIXED })).toHaveLength(1);
    });

    const WORDS = { size: 13, values: { ...EVENTS, title: 'substr(md5(n::text), 1, 20)' } };
    const where = `title ILIKE '%8F14E45%'`;

    only(driver === 'postgres')('is of trigrams for a word anywhere in a text', async () => {
      expect(
        await followAll({ entities: [event(Index(['title']))], ...WORDS, where }),
      ).toMatchObject([
        {
          columns: ['title'],
          createIndex: expect.stringMatching(/^CREATE EXTENSION .* USING gin/),
        },
      ]);
    });

    only(driver === 'postgres')('finds pg_trgm in a schema that is not on the path', async () => {
      const before = ['CREATE SCHEMA "Extras"', 'CREATE EXTENSION pg_trgm SCHEMA "Extras"'];
      const given = { ...WORDS, before, where: `${where} OR happened_at = 9` };
      expect(await followAll({ entities: [eventSchema()], ...given })).toMatchObject([
        { createIndex: expect.stringMatching(/^CREATE INDEX .*"Extras"\.gin_trgm_ops/) },
        { columns: ['happened_at'] },
      ]);
    });
  });

  it('advises an index for each side of an OR, and says that it takes them all', async () => {
    const where = `title = '7' OR (happened_at = 9 AND tenant = 4)`;
    expect(await followAll({ entities: [event()], values: EVENTS, where })).toMatchObject([
      { columns: ['title'], hint: expect.stringMatching(/only with .* happened_at\.$/) },
      { columns: ['happened_at'], hint: expect.stringMatching(/only with .* title\.$/) },
    ]);
  });

  /** TypeORM then has nothing to add or drop: the entity and the SQL mean the same index. */
  const agreed = (fields: object) => ({ ...fields, migration: [] });

  describe('an index to add', () => {
    it('is a decorator with the names of the properties', async () => {
      expect(await follow({ entities: [event()], ...BY_TENANT_AND_TIME })).toMatchObject(
        agreed({ code: `@Index(['tenant', 'at'])`, hint: expect.stringMatching(ADD) }),
      );
    });

    it('is an entry of an EntitySchema', async () => {
      expect(await follow({ entities: [eventSchema()], ...BY_TENANT_AND_TIME })).toMatchObject(
        agreed({ code: `{ columns: ['tenant', 'at'] }`, hint: expect.stringMatching(ADD) }),
      );
    });

    it.each([
      ['a decorator', () => event(Index(['at', 'tenant'])), /^@Index\('IDX_\w+_2', \[/],
      ['an entry', () => eventSchema({ columns: ['at', 'tenant'] }), /^\{ name: 'IDX_\w+_2', /],
    ])('has a name in %s, beside the same columns in another order', async (_, entity, code) => {
      expect(await follow({ entities: [entity()], ...BY_TENANT_AND_TIME })).toMatchObject(
        agreed({ code: expect.stringMatching(code) }),
      );
    });

    only(isMysql)('has a name beside a FULLTEXT index', async () => {
      const entities = [event(Index(['title'], { fulltext: true }))];
      expect(await follow({ entities, ...BY_TITLE })).toMatchObject(
        agreed({ code: expect.stringMatching(/^@Index\('IDX_\w+_2', \['title'\]\)$/) }),
      );
    });

    it("has TypeORM's name under an entityPrefix", async () => {
      const given = { entities: [event()], options: { entityPrefix: 'app_' }, table: 'app_events' };
      expect(await follow({ ...given, ...BY_TITLE })).toMatchObject(agreed({ entity: 'Event' }));
    });

    only(driver === 'postgres')("has TypeORM's name in a schema", async () => {
      const given = { options: { schema: 'acme' }, before: ['CREATE SCHEMA acme'] };
      expect(
        await follow({ entities: [event()], table: 'acme.events', ...given, ...BY_TITLE }),
      ).toMatchObject(agreed({ entity: 'Event', code: `@Index(['title'])` }));
    });

    it.each([
      ['"ownerId" = 7', `@Index(['owner'])`],
      ['"placeFloor" = 7', `@Index(['place.floor'])`],
      ['"placeKeeper" = 7', `@Index(['place.keeper.id'])`],
      ['seat = 7', `@Index(['ticket.seat'])`],
    ])('finds the property for %s', async (where, code) => {
      @Entity('owners')
      class Owner {
        @PrimaryColumn('int') id: number;
      }
      @Entity('tickets')
      class Ticket {
        @PrimaryColumn('int') hall: number;
        @PrimaryColumn('int') seat: number;
      }
      class Place {
        @Column('int') floor: number;
        @ManyToOne(() => Owner, NO_CONSTRAINT) @JoinColumn({ name: 'keeper' }) keeper: Owner;
      }
      @Entity('events')
      class Event {
        @PrimaryColumn('int') id: number;
        @ManyToOne(() => Owner, NO_CONSTRAINT) owner: Owner;
        @Column(() => Place) place: Place;
        @ManyToOne(() => Ticket, NO_CONSTRAINT)
        @JoinColumn(['hall', 'seat'].map((name) => ({ name, referencedColumnName: name })))
        ticket: Ticket;
      }
      const values = { id: 'n', ownerId: 'n', placeFloor: 'n', placeKeeper: 'n', seat: 'n' };
      expect(await follow({ entities: [Owner, Ticket, Event], values, where })).toMatchObject(
        agreed({ code }),
      );
    });

    describe('under single-table inheritance', () => {
      function family() {
        class Menu {
          @Column('int', { nullable: true }) page: number;
        }
        @Entity('events')
        @TableInheritance({ column: { type: 'varchar', name: 'kind', length: 20 } })
        class Event {
          @PrimaryColumn('int') id: number;
        }
        @ChildEntity()
        class Talk extends Event {
          @Column('int') room: number;
        }
        @ChildEntity()
        class Meal extends Event {
          @Column('int') course: number;
          @Column(() => Menu) menu: Menu;
        }
        const values = { id: 'n', kind: `'Talk'`, room: 'n % 5', course: 'n', menuPage: 'n' };
        return { entities: [Event, Talk, Meal], values };
      }

      it.each([
        ['course = 7', "`@Index(['course'])` to the Meal entity"],
        ['"menuPage" = 7', "`@Index(['menu.page'])` to the Meal entity"],
      ])('goes to the subclass that has the column of %s', async (where, words) => {
        expect(await follow({ ...family(), where })).toMatchObject(
          agreed({ hint: expect.stringContaining(words) }),
        );
      });

      it('is only SQL where no class has all its columns', async () => {
        const found = await follow({ ...family(), where: 'room = 1 AND course < 450' });
        expect(found.hint).toMatch(/^Event has no property for each column.* will drop it again/);
        expect(found.migration).toEqual([expect.stringMatching(/^DROP INDEX/)]);
      });
    });

    it('is for the second column of a primary key, which the key does not serve', async () => {
      @Entity('events')
      class Event {
        @PrimaryColumn('int') id: number;
        @PrimaryColumn('int') version: number;
        @Column('text') body: string;
      }
      // In so wide a table, PostgreSQL would rather read all of the key's index.
      const values = { id: 'n', version: 'n', body: `'${'x'.repeat(400)}'` };
      const found = await follow({ entities: [Event], values, where: 'version = 7' });
      expect(found).toMatchObject(agreed({ code: `@Index(['version'])` }));
      expect(found.steps).toMatchObject([{ step: driver === 'postgres' ? 'index scan' : 'scan' }]);
    });
  });

  describe('an index that only takes SQL', () => {
    const drop = (name: string, table: string) =>
      `DROP INDEX "${name}"${isMysql ? ` ON ${table}` : ''}`;

    it('is the one that the entity declares, with its name and all its columns', async () => {
      const entities = [event(Index('by_title', ['title', 'tenant'], { unique: true }))];
      const after = (_, run) => run(drop('by_title', 'events'));
      expect(await follow({ entities, after, ...BY_TITLE })).toMatchObject(
        agreed({
          hint: expect.stringMatching(/^The database lacks the index by_title, which Event/),
        }),
      );
    });

    function junction() {
      @Entity('owners')
      class Owner {
        @PrimaryColumn('int') id: number;
      }
      @Entity('events')
      class Event {
        @PrimaryColumn('int') id: number;
        @ManyToMany(() => Owner, NO_CONSTRAINT) @JoinTable({ name: 'guests' }) guests: Owner[];
      }
      return {
        entities: [Owner, Event],
        table: 'guests',
        values: { eventsId: 'n', ownersId: 'n' },
      };
    }

    it('is the one that TypeORM gives a junction table', async () => {
      const after = (dataSource, run) =>
        run(drop(dataSource.namingStrategy.indexName('guests', ['ownersId']), 'guests'));
      expect(await follow({ ...junction(), after, where: '"ownersId" = 7' })).toMatchObject(
        agreed({ hint: expect.stringContaining('which TypeORM gives this junction table') }),
      );
    });

    it('says that a generated migration drops any other index of a junction table', async () => {
      const after = async (_, run) => {
        await run('ALTER TABLE guests ADD extra int');
        await run('UPDATE guests SET extra = "ownersId"');
      };
      const { hint, migration } = await follow({ ...junction(), after, where: 'extra = 7' });
      expect(hint).toMatch(/junction table has no entity.* will drop it again/);
      expect(migration).toContainEqual(expect.stringMatching(/^DROP INDEX/));
    });

    it('is for a table that has no entity', async () => {
      const before = ['CREATE TABLE events (id int PRIMARY KEY, title varchar(20))'];
      const given = { entities: [], before, values: { id: 'n', title: 'n' }, where: `title = '7'` };
      expect(await follow(given)).toMatchObject(
        agreed({ hint: 'Create the index with the SQL in createIndex, in a migration.' }),
      );
    });

    only(isServer(driver))('is one that is there, and that the database does not use', async () => {
      const state = { mysql: 'INVISIBLE', mariadb: 'IGNORED', postgres: 'INVALID' }[driver];
      const after = async (_, run) => {
        if (isMysql) return run(`ALTER TABLE events ALTER INDEX by_title ${state}`);
        // As a `CREATE INDEX CONCURRENTLY` that failed leaves it.
        await run(`UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'by_title'::regclass`);
      };
      const entities = [event(Index('by_title', ['title']))];
      expect(await follow({ entities, after, ...BY_TITLE })).toMatchObject(
        agreed({
          hint: expect.stringContaining(`The index by_title would do, but it is ${state}.`),
        }),
      );
    });
  });

  only(isServer(driver))('advises no index that the database would refuse', async () => {
    const long = `(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 200) g WHERE n = 1 OR g = 1)`;
    const columns = isMysql
      ? [
          ['json', `'{}'`],
          ['text', `''`],
          ['varchar(2000)', `''`],
        ]
      : [
          ['json', `'{}'`],
          ['xml', `'<a/>'`],
          ['point', `'(1,1)'`],
          ['json[]', `array['{}'::json]`],
          ['text', long],
        ];
    const { dataSource } = await openShop(driver);
    for (const [at, [type, value]] of columns.entries()) {
      const table = `documents${at}`;
      await dataSource.query(`CREATE TABLE ${table} (id int PRIMARY KEY, data ${type}, plain int)`);
      await dataSource.query(`INSERT INTO ${table} SELECT n, ${value}, n FROM ${numbers(11)}`);
      await dataSource.query(`UPDATE ${table} SET data = NULL WHERE id = 7`);
      await dataSource.query(`ANALYZE ${isMysql ? 'TABLE' : ''} ${table}`);
      const advice = async (column) => {
        const read = () => dataSource.query(`SELECT id FROM ${table} WHERE ${column} IS NULL`);
        return (await captureQueries(read, { explain: true })).findings.length;
      };
      expect([type, await advice('data'), await advice('plain')]).toEqual([type, 0, 1]);
      // MariaDB makes do with a prefix.
      if (driver !== 'mariadb')
        await errorOf(dataSource.query(`CREATE INDEX refused ON ${table} (data)`));
    }
  });
});
