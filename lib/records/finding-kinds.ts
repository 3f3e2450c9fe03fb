/** A mistake that the package can name. */
export type FindingKind =
  | 'limitedJoin'
  | 'droppedCondition'
  | 'escapedTransaction'
  | 'shortPage'
  | 'reusedParameter'
  | 'replacedWhere'
  | 'looseOr'
  | 'lostUpdate'
  | 'unlinkedRows'
  | 'wrongIds'
  | 'lateQuery'
  | 'sharedTransaction'
  | 'recreatedColumn'
  | 'nPlusOne'
  | 'writeLoop'
  | 'joinExplosion'
  | 'unboundedRead'
  | 'idleTransaction'
  | 'poolExhausted'
  | 'lockWait'
  | 'missingIndex';

/** The mistakes that return wrong rows or lose data, with the messages of their lines. */
const WRONG_RESULTS = {
  limitedJoin: 'limit cuts a join',
  droppedCondition: 'condition dropped',
  escapedTransaction: 'query outside transaction',
  shortPage: 'wrong page size',
  reusedParameter: 'parameter overwritten',
  replacedWhere: 'where replaced',
  looseOr: 'or without brackets',
  lostUpdate: 'stale save',
  unlinkedRows: 'save unlinks rows',
  wrongIds: 'ids on the wrong rows',
  lateQuery: 'query after transaction',
  sharedTransaction: 'write lost in another transaction',
  recreatedColumn: 'column dropped and added',
};

/** Those that cost time. */
const SLOW_RESULTS = {
  nPlusOne: 'n+1 queries',
  writeLoop: 'writes in a loop',
  joinExplosion: 'join explosion',
  unboundedRead: 'unbounded read',
  idleTransaction: 'idle transaction',
  poolExhausted: 'pool exhausted',
  lockWait: 'waited for a lock',
  missingIndex: 'missing index',
};

export const FINDING_MESSAGES: Readonly<Record<FindingKind, string>> = {
  ...WRONG_RESULTS,
  ...SLOW_RESULTS,
};

/** Whether a kind returns wrong rows or loses data. Those are listed first, whatever they cost. */
export const isWrongResult = (kind: string): boolean => Object.hasOwn(WRONG_RESULTS, kind);

const TIMED_KINDS = new Set(['idleTransaction', 'poolExhausted', 'lockWait', 'missingIndex']);

/** Whether the same code could go without a kind on a faster or a slower machine. */
export const isTimedKind = (kind: string): boolean => TIMED_KINDS.has(kind);
