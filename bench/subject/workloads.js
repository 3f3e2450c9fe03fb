// The application's calls. Each workload gives `call(n)` for its nth call, how many `statements`
// that runs, how many `internalSpans` of ours lie around them, and a test of the result.
const { ORDERS_PER_USER, USERS } = require('./database');

/** TypeORM writes numbers into SQLite's SQL, so each id gives another text. */
const idOf = (n) => 1 + ((n * 7) % USERS);

const WORKLOADS = {
  find: ({ users }) => ({
    statements: 1,
    internalSpans: 0,
    call: (n) => users.findOneBy({ id: idOf(n) }),
    isRight: (user, n) => user.id === idOf(n),
  }),

  join: ({ users }) => ({
    statements: 1,
    internalSpans: 0,
    call: (n) => users.find({ where: { id: idOf(n) }, relations: { orders: true } }),
    isRight: ([user]) => user.orders.length === ORDERS_PER_USER,
  }),

  // None is a mistake, but one has an OR to look at.
  builder: ({ users }) => ({
    statements: 1,
    internalSpans: 0,
    call: (n) =>
      users
        .createQueryBuilder('user')
        .where('user.id = :id', { id: idOf(n) })
        .andWhere('user.name <> :name', { name: 'Nobody' })
        .andWhere('user.email LIKE :domain', { domain: '%@example.com' })
        .andWhere('(user.name LIKE :text OR user.email LIKE :text)', { text: 'customer%' })
        .andWhere('user.name IS NOT NULL')
        .getMany(),
    isRight: ([user], n) => user.id === idOf(n),
  }),

  // On SQLite each entity has an INSERT of its own, between BEGIN and COMMIT.
  save: ({ visits }, { entities = 1 }) => ({
    statements: entities + 2,
    internalSpans: 2,
    call(n) {
      const visit = (_, at) => ({ path: `/products/${n + at}` });
      return visits.save(entities === 1 ? visit(n, 0) : Array.from({ length: entities }, visit));
    },
    isRight: (saved) => (entities === 1 ? saved : saved.at(-1)).id > 0,
  }),

  // Names differ as well as values, so that fingerprints do not repeat. The builder and `findBy`
  // are there for the detectors that raw SQL does not reach.
  distinct: ({ dataSource, users }) => ({
    statements: 1,
    internalSpans: 0,
    call(n) {
      const id = idOf(n);
      if (n % 10 === 1) return users.findBy({ id });
      if (n % 10 === 2)
        return users.createQueryBuilder(`u${n}`).where(`u${n}.id = :id`, { id }).getRawMany();
      return dataSource.query(
        n % 10 === 0
          ? `WITH latest_${n} AS (SELECT ${n} AS id) SELECT id FROM latest_${n}`
          : `SELECT name AS name_${n} FROM users WHERE id = ${id}`,
      );
    },
    isRight: (rows) => rows.length === 1,
  }),
};

/** Runs one statement that fails. */
function failOnce({ dataSource }) {
  return dataSource.query('SELECT * FROM no_such_table').catch(() => undefined);
}

module.exports = { failOnce, WORKLOADS };
