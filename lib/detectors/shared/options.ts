import type { Finding } from '../../records/finding';
import {
  BOOLEAN,
  either,
  FUNCTION,
  integerFrom,
  isPattern,
  listOf,
  MILLISECONDS,
  objectOf,
  type Rules,
} from '../../runtime/check-options';

/** A read that one line of code ran too often, as `nPlusOne.ignore` sees it. */
export interface RepeatedQuery {
  /** As a log line has it. */
  readonly sql: string;
  /** Its main table. */
  readonly table: string;
  /** Equal for statements that differ only in values and layout. */
  readonly fingerprint: string;
  /** `path:line` of the application's call. */
  readonly caller: string | undefined;
}

/** When repeated reads are reported as `n+1 queries`. */
export interface NPlusOneOptions {
  /** How many runs of one read, from one line and in one unit of work, are too many. Default `5`. */
  readonly threshold?: number;
  /** One finding on one route gets one warning in this time. Default `60000`. */
  readonly repeatAfterMs?: number;
  /** Tables, fingerprints, function names, paths and patterns to pass over, or a function that tells. */
  readonly ignore?:
    | readonly (string | RegExp | ((query: RepeatedQuery) => boolean))[]
    | ((query: RepeatedQuery) => boolean);
}

/** Which mistakes are reported, and to whom. `false` turns a kind off. */
export interface FindingsOptions {
  /** Finding ids, entities, tables, fingerprints, function names, paths and patterns to pass over, or a function that tells. */
  readonly ignore?:
    | readonly (string | RegExp | ((finding: Finding) => boolean))[]
    | ((finding: Finding) => boolean);
  /** Gets every finding, N+1 queries included, also one whose line is held back. Nothing awaits it. */
  readonly onFinding?: (finding: Finding) => unknown;
  /** One finding on one route gets one warning in this time. Default: as for `nPlusOne`. */
  readonly repeatAfterMs?: number;
  /** One line writes rows one by one in a unit of work. */
  readonly writeLoop?:
    | boolean
    | {
        /** How many calls are too many. Default `10`. */
        readonly count?: number;
      };
  /** To-many relations are joined side by side, and their rows multiply. */
  readonly joinExplosion?:
    | boolean
    | {
        /** The fewest rows that are reported. Default `500`. */
        readonly rows?: number;
      };
  /** `limit()` counts joined rows in place of entities. */
  readonly limitedJoin?: boolean;
  /** A read with no limit builds many entities. */
  readonly unboundedRead?:
    | boolean
    | {
        /** The fewest root entities that are reported. Default `1000`. */
        readonly rows?: number;
      };
  /** TypeORM leaves an `undefined` or `null` out of the `where` of a read of one entity. */
  readonly droppedCondition?: boolean;
  /** The callback of `transaction()` runs a statement on another connection. */
  readonly escapedTransaction?: boolean;
  /** `take` gives fewer entities than there are, or a raw read ignores `take` or `skip`. */
  readonly shortPage?: boolean;
  /** Two parts of a query give different values to one parameter. */
  readonly reusedParameter?: boolean;
  /** `where()` throws away conditions that never ran. */
  readonly replacedWhere?: boolean;
  /** A condition with an `OR` and no brackets is joined to another by `AND`. */
  readonly looseOr?: boolean;
  /** `save` writes an entity that is older than its row. */
  readonly lostUpdate?: boolean;
  /** `save` unlinks related rows that a filtered join had left out. */
  readonly unlinkedRows?: boolean;
  /** An insert skips rows, and the ids of the others go to the wrong objects. */
  readonly wrongIds?: boolean;
  /** A call uses the manager of a `transaction()` whose callback has ended. */
  readonly lateQuery?: boolean;
  /** On SQLite, a write is rolled back with another request's transaction. */
  readonly sharedTransaction?: boolean;
  /** A change of the schema drops a column and adds it again, which empties it. */
  readonly recreatedColumn?: boolean;
  /** A transaction that has written or locked runs nothing for a while. */
  readonly idleTransaction?:
    | boolean
    | {
        /** The shortest gap that is reported. Default `500`. */
        readonly idleMs?: number;
      };
  /** A call waits while every connection is out. */
  readonly poolExhausted?:
    | boolean
    | {
        /** How long it waits before that is reported. Default `1000`. */
        readonly waitMs?: number;
      };
  /** A statement waits for a lock that another transaction of this process holds. */
  readonly lockWait?:
    | boolean
    | {
        /** The shortest wait that is reported. Default `1000`. */
        readonly waitMs?: number;
      };
  /** A plan shows a scan that an index would spare. It needs the `explain` option. */
  readonly missingIndex?: boolean;
}

/** The options that say which findings there are. */
export interface DetectorOptions {
  /** `false` turns the search for N+1 queries off. */
  readonly nPlusOne?: NPlusOneOptions | boolean;
  /** Which other mistakes are reported, and to whom. `false` turns off every kind but N+1 queries. */
  readonly findings?: FindingsOptions | boolean;
}

const IGNORE = either(
  listOf(
    'a list of non-empty strings, regular expressions and functions',
    (entry) => FUNCTION.test(entry) || isPattern(entry),
  ),
  FUNCTION,
);

const FINDINGS: Rules<FindingsOptions> = {
  ignore: IGNORE,
  onFinding: FUNCTION,
  repeatAfterMs: MILLISECONDS,
  writeLoop: either(BOOLEAN, objectOf({ count: integerFrom(2) })),
  joinExplosion: either(BOOLEAN, objectOf({ rows: integerFrom(1) })),
  limitedJoin: BOOLEAN,
  unboundedRead: either(BOOLEAN, objectOf({ rows: integerFrom(1) })),
  droppedCondition: BOOLEAN,
  escapedTransaction: BOOLEAN,
  shortPage: BOOLEAN,
  reusedParameter: BOOLEAN,
  replacedWhere: BOOLEAN,
  looseOr: BOOLEAN,
  lostUpdate: BOOLEAN,
  unlinkedRows: BOOLEAN,
  wrongIds: BOOLEAN,
  lateQuery: BOOLEAN,
  sharedTransaction: BOOLEAN,
  recreatedColumn: BOOLEAN,
  idleTransaction: either(BOOLEAN, objectOf({ idleMs: integerFrom(1) })),
  poolExhausted: either(BOOLEAN, objectOf({ waitMs: integerFrom(1) })),
  lockWait: either(BOOLEAN, objectOf({ waitMs: integerFrom(1) })),
  missingIndex: BOOLEAN,
};

export const DETECTOR_RULES: Rules<DetectorOptions> = {
  nPlusOne: either(
    BOOLEAN,
    objectOf({ threshold: integerFrom(2), repeatAfterMs: MILLISECONDS, ignore: IGNORE }),
  ),
  findings: either(BOOLEAN, objectOf(FINDINGS)),
};
