// A store whose big tables have 10,000 rows each, and few indexes.
import 'reflect-metadata';
import {
  Column,
  DataSource,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  Index,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { isMysqlFamily, newDatabase, type DriverName } from '../support';

export const ROWS = 10_000;

/** MySQL and MariaDB index a foreign key by themselves, so there would be nothing to find. */
const NO_CONSTRAINT = { createForeignKeyConstraints: false };

class Address {
  @Column('varchar', { length: 20 }) city: string;
}

@Entity('countries')
export class Country {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 20 }) code: string;
}

@Entity('labels')
export class Label {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 20 }) text: string;
}

@Entity('customers')
export class Customer {
  @PrimaryColumn('int') id: number;
  @Index() @Column('varchar', { length: 40 }) email: string;
  @Column('varchar', { name: 'full_name', length: 40 }) name: string;
  @Column('boolean') isActive: boolean;
  @Column('text') bio: string;
  @Column(() => Address) address: Address;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Country, NO_CONSTRAINT) country: Country;
  @OneToMany(() => Purchase, (purchase) => purchase.customer) purchases: Purchase[];
  @ManyToMany(() => Label, NO_CONSTRAINT)
  @JoinTable({ name: 'customer_labels' })
  labels: Label[];
}

@Entity('purchases')
export class Purchase {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { length: 20 }) status: string;
  @Column('int') total: number;
  @Column('int') shop: number;
  @Column('int') aisle: number;
  @Column('int', { nullable: true }) courier: number;
  @Column() placedAt: Date;
  /** Its index is made by a migration, which the metadata knows nothing of. */
  @Column('varchar', { length: 20 }) reference: string;
  @ManyToOne(() => Customer, (customer) => customer.purchases, NO_CONSTRAINT)
  @JoinColumn({ name: 'customer_id' })
  customer: Customer;
}

export const Visit = new EntitySchema<any>({
  name: 'Visit',
  tableName: 'visits',
  columns: {
    id: { type: 'varchar', length: 20, primary: true },
    page: { type: 'varchar', length: 20, name: 'page_path' },
    kind: { type: 'varchar', length: 20 },
    /** Declared, but never created. */
    token: { type: 'int' },
  },
  indices: [{ columns: ['token'], name: 'visits_token' }, { columns: ['kind'] }],
});

export const storeEntities = [Country, Label, Customer, Purchase, Visit];

/** The time of the purchase with this id. */
export const timeOf = (id: number) => new Date(Date.UTC(2020, 0, 1) + id * 3_600_000);

async function fill(dataSource: DataSource, driver: DriverName) {
  const isMysql = isMysqlFamily(driver);
  const run = (sql: string) => dataSource.query(isMysql ? sql.replaceAll('"', '`') : sql);
  const text = (prefix: string, number: string) =>
    isMysql ? `CONCAT('${prefix}', ${number})` : `'${prefix}' || (${number})`;
  const time = isMysql
    ? `'2020-01-01' + INTERVAL n HOUR`
    : driver === 'postgres'
      ? `timestamp '2020-01-01' + n * interval '1 hour'`
      : `datetime('2020-01-01', n || ' hours')`;
  const digits = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].map((d) => `SELECT ${d} AS d`).join(' UNION ALL ');
  const places = [...'abcd'];
  await run('CREATE TABLE numbers (n INTEGER PRIMARY KEY)');
  await run(
    `INSERT INTO numbers SELECT 1 + ${places.map((each, at) => `${each}.d * ${10 ** at}`).join(' + ')}
     FROM ${places.map((each) => `(${digits}) ${each}`).join(', ')} ORDER BY 1`,
  );
  const insert = (table: string, values: Record<string, string>, rows = ROWS) =>
    run(
      `INSERT INTO ${table} ("${Object.keys(values).join('", "')}")
       SELECT ${Object.values(values).join(', ')} FROM numbers WHERE n <= ${rows} ORDER BY n`,
    );

  await run(`DROP INDEX visits_token${isMysql ? ' ON visits' : ''}`);
  await run('DROP TABLE customer_labels');
  await run(
    'CREATE TABLE customer_labels ("customersId" int, "labelsId" int, PRIMARY KEY ("customersId", "labelsId"))',
  );
  await insert('countries', { id: 'n', code: text('c', 'n') }, 200);
  await insert('labels', { id: 'n', text: text('label', 'n') }, 2000);
  await insert('customers', {
    id: 'n',
    email: text('mail', 'n'),
    full_name: text('name', 'n'),
    isActive: 'n % 10 <> 0',
    bio: text('bio', 'n'),
    addressCity: text('city', 'n % 499'),
    deletedAt: `CASE WHEN n % 97 = 0 THEN ${time} END`,
    countryId: 'CASE WHEN n % 3 <> 0 THEN 1 ELSE n % 199 + 2 END',
  });
  await insert('purchases', {
    id: 'n',
    status: `CASE WHEN n % 101 = 0 THEN 'open' WHEN n % 4 = 0 THEN 'sent' ELSE 'done' END`,
    total: '(n * 7919) % 100003',
    shop: 'n % 5',
    aisle: 'n % 7',
    courier: 'CASE WHEN n % 211 <> 0 THEN n % 3 END',
    placedAt: time,
    reference: text('ref', 'n'),
    customer_id: '(n * 31) % 2003 + 1',
  });
  await insert('customer_labels', { customersId: 'n', labelsId: 'n % 1999 + 1' });
  await insert('visits', {
    id: text('v', '(n * 7919) % 100003 + 100000'),
    page_path: text('/page', 'n % 1999'),
    kind: `CASE WHEN n % 5 = 0 THEN 'bot' ELSE 'person' END`,
    token: 'n',
  });
  await run('CREATE INDEX from_a_migration ON purchases (reference)');
  // Servers keep their statistics by themselves, in time. SQLite does not.
  if (driver === 'postgres') await run('VACUUM ANALYZE');
  if (isMysql)
    await run('ANALYZE TABLE countries, labels, customers, purchases, customer_labels, visits');
}

/** Makes the store's tables through a DataSource that has `storeEntities`. */
export async function fillStore(dataSource: DataSource, driver: DriverName) {
  await dataSource.synchronize();
  await fill(dataSource, driver);
}

export const newStoreDatabase = async (driver: DriverName) => ({
  ...(await newDatabase(driver)),
  entities: storeEntities,
});
