import { captureQueries } from 'typeorm-tracing/testing';
import { Order, range, Tag, User } from '../support';

export const findingsOf = async (fn: () => unknown) => (await captureQueries(fn)).findings;

/** Adds orders to a user, after the two that each has. */
export async function addOrders({ dataSource }, userId: number, count: number) {
  const rows = range(count).map((total) => ({ total, userId }));
  await dataSource
    .createQueryBuilder()
    .insert()
    .into(Order)
    .values(rows)
    .updateEntity(false)
    .execute();
}

/** Gives a user this many new tags. */
export async function addTags({ dataSource }, userId: number, count: number) {
  const label = `of ${userId}`;
  const rows = range(count).map(() => ({ label }));
  await dataSource
    .createQueryBuilder()
    .insert()
    .into(Tag)
    .values(rows)
    .updateEntity(false)
    .execute();
  const tags = await dataSource.manager.findBy(Tag, { label });
  await dataSource.createQueryBuilder().relation(User, 'tags').of(userId).add(tags);
}
