import {
  Between,
  ILike,
  In,
  IsNull,
  LessThan,
  Like,
  MoreThan,
  Not,
  Raw,
  type EntityManager,
} from 'typeorm';
import { Country, Customer, Label, Purchase, timeOf, Visit } from './store';

type Family = 'postgres' | 'mysql' | 'mariadb' | 'sqlite';

export interface StoreQuery {
  name: string;
  run: (manager: EntityManager) => Promise<unknown>;
  /** The index that would help, as `table(columns)`; by database where they differ. MariaDB's default is MySQL's. */
  needs: Partial<Record<Family, string>>;
  /** An index to try where the query gets no advice, to see whether advice was missed. */
  candidate?: string;
}

const helped = (name: string, index: string | StoreQuery['needs'], run: StoreQuery['run']) => ({
  name,
  run,
  needs: typeof index === 'string' ? { postgres: index, mysql: index, sqlite: index } : index,
  candidate: typeof index === 'string' ? index : Object.values(index)[0],
});
const fine = (name: string, run: StoreQuery['run']) => ({ name, run, needs: {} });

const purchases = (m: EntityManager) => m.createQueryBuilder(Purchase, 'p');
const customers = (m: EntityManager) => m.createQueryBuilder(Customer, 'c');
const BY_CUSTOMER = 'purchases(customer_id)';
const BY_LABEL = 'customer_labels(labelsId)';
const BY_NAME = 'customers(full_name)';

// prettier-ignore
export const storeQueries: StoreQuery[] = [
  helped('equality', 'purchases(total)', (m) => m.findBy(Purchase, { total: 7919 })),
  helped('one row', 'purchases(total)', (m) => m.findOneBy(Purchase, { total: 7919 })),
  helped('a count', 'purchases(status)', (m) => m.countBy(Purchase, { status: 'open' })),
  helped('a test for existence', 'purchases(total)', (m) => m.exists(Purchase, { where: { total: 5 } })),
  helped('a list', 'purchases(total)', (m) => m.findBy(Purchase, { total: In([1, 2, 3]) })),
  helped('alternatives on one column', 'purchases(total)', (m) => m.findBy(Purchase, [{ total: 1 }, { total: 2 }])),
  helped('a null', 'purchases(courier)', (m) => m.findBy(Purchase, { courier: IsNull() })),
  helped('two columns that narrow only together', 'purchases(aisle, shop)', (m) => m.countBy(Purchase, { shop: 1, aisle: 2 })),
  helped('a rare value and a common one', 'purchases(total)', (m) => m.findBy(Purchase, { status: 'done', total: 7919 })),
  helped('an open range', 'purchases(total)', (m) => m.findBy(Purchase, { total: LessThan(200) })),
  helped('a closed range', 'purchases(total)', (m) => m.findBy(Purchase, { total: Between(500, 700) })),
  helped('the latest rows', 'purchases(placedAt)', (m) => m.findBy(Purchase, { placedAt: MoreThan(timeOf(9950)) })),
  helped('two wide bounds', 'purchases(total)', (m) => purchases(m).where('p.total > 50000 AND p.total <= :to', { to: 50_200 }).getMany()),
  helped('equality and a range', 'purchases(shop, total)', (m) => m.findBy(Purchase, { shop: 1, total: LessThan(2000) })),
  helped('an order with a limit', 'purchases(placedAt)', (m) => m.find(Purchase, { order: { placedAt: 'DESC' }, take: 20 })),
  helped('a later page', 'purchases(total)', (m) => m.find(Purchase, { order: { total: 'ASC' }, skip: 40, take: 20 })),
  helped('equality and an order', 'purchases(status, placedAt)', (m) => m.find(Purchase, { where: { status: 'open' }, order: { placedAt: 'DESC' }, take: 10 })),
  helped('a common value and an order', 'purchases(shop, total)', (m) => m.find(Purchase, { where: { shop: 2 }, order: { total: 'ASC' }, take: 10 })),
  helped('a rare value in the order of the key', 'purchases(total)', (m) => m.find(Purchase, { where: { total: 7919 }, order: { id: 'ASC' }, take: 10 })),
  helped('a foreign key', BY_CUSTOMER, (m) => m.findBy(Purchase, { customer: { id: 7 } })),
  helped('a to-many relation', BY_CUSTOMER, (m) => m.find(Customer, { where: { id: 7 }, relations: { purchases: true } })),
  helped('one row with a to-many relation', BY_CUSTOMER, (m) => m.findOne(Customer, { where: { email: 'mail7' }, relations: { purchases: true } })),
  helped('a relation of several rows', BY_CUSTOMER, (m) => m.find(Customer, { where: { id: In([1, 2, 3]) }, relations: { purchases: true } })),
  helped('a relation loaded by a query', BY_CUSTOMER, (m) => m.createQueryBuilder().relation(Customer, 'purchases').of(7).loadMany()),
  helped('an inner join', BY_CUSTOMER, (m) => purchases(m).innerJoin('p.customer', 'c').where('c.email = :email', { email: 'mail7' }).getMany()),
  helped('a correlated subquery', BY_CUSTOMER, (m) => customers(m).addSelect((s) => s.select('COUNT(*)').from(Purchase, 'p').where('p.customer = c.id'), 'n').where('c.id = 7').getRawMany()),
  helped('a subquery as a list', BY_CUSTOMER, (m) => purchases(m).where((q) => `p.customer IN ${q.subQuery().select('c.id').from(Customer, 'c').where("c.email = 'mail7'").getQuery()}`).getMany()),
  helped('a rare parent', 'customers(countryId)', (m) => m.findBy(Customer, { country: { id: 50 } })),
  helped('the far side of a junction table', { postgres: BY_LABEL, mysql: BY_LABEL }, (m) => m.findBy(Customer, { labels: { id: 7 } })),
  helped('a junction table between two conditions', { postgres: BY_LABEL }, (m) => m.findBy(Customer, { labels: { text: 'label7' } })),
  helped("a condition on a to-one relation's column", BY_CUSTOMER, (m) => m.findBy(Purchase, { customer: { email: 'mail7' } })),
  helped('a condition on a joined to-many relation', 'purchases(total)', (m) => m.findBy(Customer, { purchases: { total: 7919 } })),
  helped('a page of rows with a relation', 'purchases(status)', (m) => m.find(Purchase, { where: { status: 'open' }, relations: { customer: true }, order: { total: 'ASC' }, take: 10 })),
  helped('an order beside a left join', 'purchases(total)', (m) => purchases(m).leftJoinAndSelect('p.customer', 'c').orderBy('p.total').limit(10).getMany()),
  helped('an inner join through a junction table', BY_LABEL, (m) => customers(m).innerJoin('c.labels', 'l').where('l.id = 7').getMany()),
  helped('a column beside a soft delete', BY_NAME, (m) => m.findBy(Customer, { name: 'name7' })),
  helped('an order beside a soft delete', BY_NAME, (m) => m.find(Customer, { order: { name: 'ASC' }, take: 10 })),
  helped('rows deleted of late', 'customers(deletedAt)', (m) => m.find(Customer, { where: { deletedAt: MoreThan(timeOf(9000)) }, withDeleted: true })),
  helped('an embedded column', 'customers(addressCity)', (m) => m.findBy(Customer, { address: { city: 'city7' } })),
  helped('an EntitySchema', 'visits(page_path)', (m) => m.findBy(Visit, { page: '/page7' })),
  helped('an index that is only declared', 'visits(token)', (m) => m.findBy(Visit, { token: 7 })),
  helped('a poor index in use', { postgres: 'visits(page_path)', mariadb: 'visits(page_path)', mysql: 'visits(page_path, kind)', sqlite: 'visits(page_path, kind)' }, (m) => m.findBy(Visit, { kind: 'person', page: '/page7' })),
  helped('raw SQL', 'purchases(total)', (m) => m.query('select id from purchases where total = 7919')),
  helped('an update', { postgres: 'purchases(total)', sqlite: 'purchases(total)' }, (m) => m.update(Purchase, { total: -1 }, { shop: 1 })),
  helped('a delete', { postgres: 'purchases(status)', sqlite: 'purchases(status)' }, (m) => m.delete(Purchase, { status: 'void' })),
  helped('a prefix', { mysql: BY_NAME }, (m) => m.findBy(Customer, { name: Like('name777%') })),
  helped('a text column', { postgres: 'customers(bio)', sqlite: 'customers(bio)' }, (m) => m.findBy(Customer, { bio: 'bio7' })),
  helped('deleted rows', { postgres: 'customers(deletedAt)', mysql: 'customers(deletedAt)' }, (m) => m.count(Customer, { where: { deletedAt: Not(IsNull()) }, withDeleted: true })),
  helped("a condition on a parent's plain column", { sqlite: BY_CUSTOMER, postgres: BY_NAME }, (m) => m.findBy(Purchase, { customer: { name: 'name7' } })),
  helped('a page after the last one seen', 'purchases(placedAt)', (m) => m.find(Purchase, { where: { placedAt: MoreThan(timeOf(5000)) }, order: { placedAt: 'ASC' }, take: 20 })),
  helped('a page of an uncommon value by its key', 'purchases(status, id)', (m) => m.find(Purchase, { where: { status: 'open' }, order: { id: 'DESC' }, take: 20 })),
  helped('a maximum', 'purchases(total)', (m) => purchases(m).select('MAX(p.total)').getRawOne()),
  helped('a minimum beside a common value', 'purchases(shop, total)', (m) => m.minimum(Purchase, 'total', { shop: 2 })),
  helped('a maximum of a list', 'purchases(customer_id)', (m) => purchases(m).select('MAX(p.total)').where('p.customer IN (1, 2)').getRawOne()),
  helped('an order in mixed directions', 'purchases(shop, total)', (m) => m.find(Purchase, { order: { shop: 'ASC', total: 'DESC' }, take: 10 })),
  helped('equality and mixed directions', 'purchases(status, total, id)', (m) => m.find(Purchase, { where: { status: 'open' }, order: { total: 'DESC', id: 'ASC' }, take: 10 })),
  helped('an indexed column or another', 'purchases(total)', (m) => m.findBy(Purchase, [{ reference: 'ref7' }, { total: 7919 }])),
  helped('one row by either of two columns', BY_NAME, (m) => m.findOneBy(Customer, [{ email: 'mail9000' }, { name: 'name9000' }])),
  helped('a pattern with an open start', { postgres: BY_NAME }, (m) => m.findBy(Customer, { name: Like('%e7777') })),
  helped('a pattern of any case', { postgres: BY_NAME }, (m) => m.findBy(Customer, { name: ILike('%E7777%') })),
  helped('a page of a pattern', { postgres: 'customers(bio)' }, (m) => m.find(Customer, { where: { bio: ILike('%o777%') }, order: { name: 'ASC' }, take: 20 })),

  fine("a parent that most rows have, by its code", (m) => m.countBy(Customer, { country: { code: 'c1' } })),
  fine('a primary key', (m) => m.findOneBy(Purchase, { id: 7 })),
  fine('a declared index', (m) => m.findBy(Customer, { email: 'mail7' })),
  fine("a migration's index", (m) => m.findBy(Purchase, { reference: 'ref7' })),
  fine('an index and a further condition', (m) => m.findBy(Purchase, { reference: 'ref7', total: 5 })),
  fine('a to-one relation', (m) => m.find(Purchase, { where: { id: 7 }, relations: { customer: true } })),
  fine('the near side of a junction table', (m) => m.find(Customer, { where: { id: 7 }, relations: { labels: true } })),
  fine('a small table', (m) => m.findBy(Country, { code: 'c7' })),
  fine('no condition', (m) => m.count(Label)),
  fine('a soft delete alone', (m) => m.count(Customer)),
  fine('a value that most rows have', (m) => m.countBy(Purchase, { status: 'done' })),
  fine('a flag that most rows have', (m) => m.countBy(Customer, { isActive: true })),
  fine('a parent that most rows have', (m) => m.countBy(Customer, { country: { id: 1 } })),
  fine('a wide range', (m) => m.countBy(Purchase, { total: MoreThan(1000) })),
  fine('a negation', (m) => m.countBy(Purchase, { status: Not('open') })),
  fine('a pattern that most rows match', (m) => m.countBy(Customer, { name: Like('%name%') })),
  fine('a pattern too short for a trigram', (m) => m.findBy(Customer, { name: Like('%zz%') })),
  fine('a maximum of the key', (m) => purchases(m).select('MAX(p.id)').getRawOne()),
  fine('a maximum and a count', (m) => purchases(m).select('MAX(p.total)').addSelect('COUNT(*)').getRawOne()),
  fine('a maximum of each group', (m) => purchases(m).select('MAX(p.total)').groupBy('p.shop').getRawMany()),
  fine('mixed directions without a limit', (m) => purchases(m).select('p.id').orderBy({ 'p.shop': 'ASC', 'p.total': 'DESC' }).getRawMany()),
  fine('either of two indexed columns', (m) => m.findBy(Purchase, [{ id: 7 }, { reference: 'ref8' }])),
  fine('a rare value or a function', (m) => purchases(m).where('p.total = 7919 OR p.shop + p.aisle = 99').getMany()),
  fine('a function of the column', (m) => m.findBy(Customer, { name: Raw((name) => `LOWER(${name}) = 'name7'`) })),
  fine('a sum with the column', (m) => purchases(m).where('p.total + 1 = 8').getMany()),
  fine('two columns compared', (m) => purchases(m).where('p.total = p.shop').getMany()),
  fine('a rare value or a common one', (m) => m.countBy(Purchase, [{ total: 7 }, { status: 'done' }])),
  fine('an order by the key', (m) => m.find(Purchase, { order: { id: 'DESC' }, take: 10 })),
  fine('a scan that soon has its rows', (m) => m.findOneBy(Purchase, { shop: 1, aisle: 2 })),
  fine('an order by an expression', (m) => purchases(m).orderBy('p.total - p.shop').limit(5).getRawMany()),
  fine('an order of groups', (m) => purchases(m).select('p.shop').addSelect('SUM(p.total)').groupBy('p.shop').orderBy('p.shop').limit(3).getRawMany()),
  fine('a join of all rows', (m) => purchases(m).select('COUNT(*)').innerJoin('p.customer', 'c').getRawOne()),
  fine('a condition on a left join alone', (m) => purchases(m).select('SUM(p.total)').leftJoin('p.customer', 'c', 'c.id = 7').getRawOne()),
];
