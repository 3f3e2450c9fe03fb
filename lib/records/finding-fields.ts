/** The connections of a pool that one line of code has out. */
export interface PoolHolder {
  /** `path:line` of the call that took them. */
  readonly caller: string | undefined;
  /** How many it has. */
  readonly count: number;
  /** How long it has had the oldest. */
  readonly heldMs: number;
}

/** The transaction that a statement waited for. */
export interface LockHolder {
  /** `path:line` of its statement that wrote or locked the table. */
  readonly caller: string | undefined;
  /** The id of its request or job. */
  readonly requestId: string | number | undefined;
  /** Its request's route pattern. */
  readonly route: string | undefined;
  /** From that statement to the end of the transaction. */
  readonly heldMs: number;
}

/** What a finding measured. Each has `dbTimeMs`, `idleMs` or `waitMs`, which is what it cost. */
export interface FindingFields {
  /** The time that its statements took. */
  readonly dbTimeMs?: number;
  /** The name of the entity that was read or written. */
  readonly entity?: string;
  /** `nPlusOne`, `writeLoop`: how many calls the loop made. */
  readonly count?: number;
  /** `writeLoop`: how many statements those calls ran. */
  readonly queries?: number;
  /** `joinExplosion`, `limitedJoin`, `unlinkedRows`: the property paths of the joined to-many relations. */
  readonly relations?: readonly string[];
  /** `joinExplosion`, `limitedJoin`, `shortPage`, `unlinkedRows`, `wrongIds`: how many rows were read or written. */
  readonly rows?: number;
  /** `joinExplosion`, `limitedJoin`, `unboundedRead`, `shortPage`: how many root entities were built. `wrongIds`: how many were given. */
  readonly entities?: number;
  /** `droppedCondition`: the path of the property that was left out. */
  readonly property?: string;
  /** `escapedTransaction`, `lateQuery`, `sharedTransaction`: `path:line` of the call that opened it. */
  readonly transactionCaller?: string;
  /** `idleTransaction`: how long the transaction ran nothing. */
  readonly idleMs?: number;
  /** `idleTransaction`: `path:line` of the call after the gap. */
  readonly nextCaller?: string;
  /** `poolExhausted`, `lockWait`: how long the call had waited. */
  readonly waitMs?: number;
  /** `poolExhausted`: how many connections the pool may have. */
  readonly poolSize?: number;
  /** `poolExhausted`: how many calls were waiting for one. */
  readonly waiting?: number;
  /** `poolExhausted`: who had the connections, the line with the most first. */
  readonly holders?: readonly PoolHolder[];
  /** `poolExhausted`: whether each holder was waiting for another connection itself. */
  readonly deadlock?: boolean;
  /** `lockWait`: who had the lock. */
  readonly holder?: LockHolder;
  /** `reusedParameter`: the parameter's name. */
  readonly parameter?: string;
  /** The main table of its statement, or for `missingIndex` the one that lacks the index. */
  readonly table?: string;
  /** `missingIndex`: the columns to index. `lostUpdate`, `recreatedColumn`: those that lose their values. */
  readonly columns?: readonly string[];
  /** `missingIndex`: the SQL that makes the index. */
  readonly createIndex?: string;
}
