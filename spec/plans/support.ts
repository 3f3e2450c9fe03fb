import { DataSource } from 'typeorm';
import {
  closeLater,
  isMysqlFamily,
  openShop,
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
      closeLater(
        new DataSource({
          ...dataSource.options,
          logger: undefined,
          subscribers: [],
          poolSize: 5,
        } as any),
      ).initialize(),
  };
}

/** Brings `orders` to 4,108 rows, each new one with a total of its own. */
export async function addOrders(dataSource: DataSource) {
  const twos = Array.from(
    { length: 12 },
    (_, at) => `(SELECT 0 AS b UNION ALL SELECT ${2 ** at}) t${at}`,
  );
  const sum = twos.map((_, at) => `t${at}.b`).join(' + ');
  await dataSource.query(`INSERT INTO orders (total) SELECT 1000 + ${sum} FROM ${twos.join(', ')}`);
  if (isMysqlFamily(dataSource.options.type)) await dataSource.query('ANALYZE TABLE orders');
}
