import { randomBytes } from 'node:crypto';
import { DataSource } from 'typeorm';
import {
  closeLater,
  isMysqlFamily,
  onCleanUp,
  openShop,
  range,
  until,
  type DriverName,
  type ShopOptions,
} from '../support';

/** No stall of the machine runs into this time limit. */
export const AT_ONCE = { afterMs: 0, maxPerMinute: 1000, timeoutMs: 60_000 };

export const stepsOf = (plan) => (plan ? [plan, ...(plan.children ?? []).flatMap(stepsOf)] : []);

/** A shop that explains every statement, and a second DataSource on its database that nothing observes. */
export async function openExplained(driver: DriverName, options: ShopOptions = {}) {
  const shop = await openShop(driver, {
    ...options,
    logger: { explain: AT_ONCE, ...options.logger },
  });
  const { dataSource, linesOf } = shop;
  let marks = 0;
  const isMark = ({ sql }) => / AS mark\d+$/.test(sql ?? '');

  /** Plans come in order, so all earlier ones are done with when that of a new statement has come. */
  async function settle() {
    const name = `mark${marks++}`;
    await dataSource.query(`SELECT 1 AS ${name}`);
    await until(() => linesOf('query plan').some(({ sql }) => sql.endsWith(name)));
  }

  await settle();
  shop.clear();
  return {
    ...shop,
    settle,
    /** The `query plan` lines of all statements so far. */
    async plans() {
      await settle();
      return linesOf('query plan').filter((line) => !isMark(line as any));
    },
    other: () =>
      openPlain({ ...dataSource.options, logger: undefined, subscribers: [], poolSize: 5 }),
  };
}

/** A table whose column `n` has each number from 0 to just below 2 ** bits. */
export function numbers(bits: number) {
  const twos = range(bits).map((at) => `(SELECT 0 AS b UNION ALL SELECT ${2 ** at}) t${at}`);
  const sum = twos.map((_, at) => `t${at}.b`).join(' + ');
  return `(SELECT ${sum} AS n FROM ${twos.join(', ')}) numbers`;
}

/** Brings `orders` to 4,108 rows, each new one with a total of its own. */
export async function addOrders(dataSource: DataSource) {
  await dataSource.query(`INSERT INTO orders (total) SELECT 1000 + n FROM ${numbers(12)}`);
  if (isMysqlFamily(dataSource.options.type)) await dataSource.query('ANALYZE TABLE orders');
}

/** A DataSource that nothing observes. */
export const openPlain = (options: object) =>
  closeLater(new DataSource(options as any)).initialize();

export const countOf = async (dataSource: DataSource, from: string) =>
  Number((await dataSource.query(`SELECT count(*) AS n FROM ${from}`))[0].n);

/** The database's options for a new account, which may have so many connections. */
export async function asAccount(database, limit = 100) {
  const admin = await openPlain(database);
  const url = new URL(database.url);
  const name = (url.username = `spec_${randomBytes(6).toString('hex')}`);
  const password = (url.password = randomBytes(12).toString('hex'));
  if (database.type === 'postgres') {
    await admin.query(`CREATE ROLE ${name} LOGIN PASSWORD '${password}' CONNECTION LIMIT ${limit}`);
    onCleanUp(() => admin.query(`DROP OWNED BY ${name}; DROP ROLE ${name}`));
    await admin.query(`GRANT ALL ON ALL TABLES IN SCHEMA public TO ${name}`);
  } else {
    const account = `${name}@'${url.hostname}'`;
    await admin.query(
      `CREATE USER ${account} IDENTIFIED BY '${password}' WITH MAX_USER_CONNECTIONS ${limit}`,
    );
    onCleanUp(() => admin.query(`DROP USER ${account}`));
    await admin.query(`GRANT ALL ON ${url.pathname.slice(1)}.* TO ${account}`);
  }
  return { ...database, url: url.href };
}
