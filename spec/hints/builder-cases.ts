// What the specs of a query builder's mistakes share.
import { findingsOf } from '../findings/findings-of';
import { openShop, type DriverName, type ShopOptions } from '../support';
import { run } from './follow';

export const idsOf = (rows: { id: number }[]) => rows.map(({ id }) => id).sort((a, b) => a - b);

/** Order n has the total 10 n, and users 1 to 6 have two each. */
export async function openBuilders(driver: DriverName, options?: ShopOptions) {
  const shop = await openShop(driver, options);
  const { dataSource, orders, users } = shop;
  const order = (alias = 'o') => orders.createQueryBuilder(alias);
  const user = () => users.createQueryBuilder('u');
  /** Runs code that ends in a builder, and gives the ids that it finds, and the findings. */
  async function attempt(code: string, variables: object = {}) {
    let ids: number[];
    const findings = await findingsOf(async () => {
      const scope = { dataSource, orders, users, order, user, ...variables };
      const builder = await run(/^\s*const /.test(code) ? code : `return ${code}`, scope);
      ids = idsOf(await builder.getMany());
    });
    return { ids, findings, kinds: findings.map(({ kind }) => kind) };
  }
  return { ...shop, order, user, attempt };
}
