import fc from 'fast-check';
import { timelineOf } from '../../lib/viewer/timeline-rows';

/** From `SQL` or `SQL@transaction`, one after another. */
const statementsOf = (...all: string[]): any[] =>
  all.map((each, index) => {
    const [sql, transaction] = each.split('@');
    return { sql, fingerprint: sql, transaction, startMs: index, durationMs: 1, poolWaitMs: 0 };
  });

const shown = (statements, isFolded = true) =>
  timelineOf(statements, isFolded).map(({ runs, transactions }) =>
    runs
      ? `${runs.length} ${runs[0].sql}`
      : transactions.map(({ number, ending }) => `T${number} ${ending}`).join(),
  );

it('keeps parallel transactions apart, each with its own end', () => {
  const statements = statementsOf('BEGIN@a', 'BEGIN@b', 'x@a', 'x@b', 'ROLLBACK@b', 'COMMIT@a');
  expect(shown(statements)).toEqual([
    ...['T1 COMMIT', '1 BEGIN', '1 x', '1 COMMIT'],
    ...['T2 ROLLBACK', '1 BEGIN', '1 x', '1 ROLLBACK'],
  ]);
});

it('puts a BEGIN that waited for the pool where it was sent', () => {
  const statements = statementsOf('BEGIN@a', 'x', 'COMMIT@a');
  Object.assign(statements[0], { poolWaitMs: 1.5, durationMs: 2 });
  expect(shown(statements, false)).toEqual(['1 x', 'T1 COMMIT', '1 BEGIN', '1 COMMIT']);
  expect(timelineOf(statements, true)[1].transactions).toMatchObject([{ startMs: 1.5, endMs: 3 }]);
});

it('folds no repeats across a COMMIT, and pairs nothing without ids', () => {
  expect(shown(statementsOf('x', 'BEGIN@a', 'x@a', 'x@a', 'COMMIT@a', 'x'))).toEqual([
    ...['1 x', 'T1 COMMIT', '1 BEGIN', '2 x', '1 COMMIT', '1 x'],
  ]);
  expect(shown(statementsOf('BEGIN', 'x', 'COMMIT', 'x'))).toEqual([
    ...['1 BEGIN', '1 x', '1 COMMIT', '1 x'],
  ]);
});

it('takes no ROLLBACK TO for an end', () => {
  expect(shown(statementsOf('BEGIN@a', 'ROLLBACK TO SAVEPOINT s@a'))[0]).toBe('T1 undefined');
});

it('folds a loop of reads and transactions', () => {
  const round = (id) => ['x', `BEGIN@${id}`, `y@${id}`, `COMMIT@${id}`];
  expect(shown(statementsOf(...['a', 'b'].flatMap(round)))).toEqual([
    ...['2 x', 'T1 COMMIT,T2 COMMIT', '2 BEGIN', '2 y', '2 COMMIT'],
  ]);
});

it('shows each statement and each transaction once', () => {
  const statement = fc
    .tuple(fc.constantFrom('BEGIN', 'COMMIT', 'x', 'y'), fc.constantFrom('', '@a', '@b', '@c'))
    .map((parts) => parts.join(''));
  const property = fc.property(
    fc.array(statement, { size: 'medium' }),
    fc.boolean(),
    (all, isFolded) => {
      const statements = statementsOf(...all);
      const rows = timelineOf(statements, isFolded);
      expect(rows.flatMap(({ runs = [] }) => runs).sort((a, b) => a.startMs - b.startMs)).toEqual(
        statements,
      );
      expect(rows.flatMap(({ runs, transactions }) => (runs ? [] : transactions))).toHaveLength(
        new Set(statements.flatMap(({ transaction }) => transaction ?? [])).size,
      );
    },
  );
  fc.assert(property, { seed: 23, numRuns: 300 });
});
