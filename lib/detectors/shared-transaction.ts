import type { Scope } from '../context/scope';
import type { Unit } from '../context/unit';
import type { StatementRecord } from '../records/database';
import type { Listener } from '../records/listener';
import { COMPARED, OUTSIDE_UNIT } from '../records/traits';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';

/** The transaction, or a savepoint in it. */
interface Level {
  /** `''` for the transaction. */
  readonly name: string;
  readonly scope: Scope;
  /** The latest that a rollback to its start would undo, without repeats. */
  writes: StatementRecord[];
}

const MAX_KEPT = 100;
const CONTROL =
  /^\s*(BEGIN|COMMIT|END|ROLLBACK|RELEASE|SAVEPOINT)\b(?:\s+(?:DEFERRED|IMMEDIATE|EXCLUSIVE|TRANSACTION|TO|SAVEPOINT)\b)*\s*([^\s;/]*)/i;

const HINT =
  "SQLite has one connection for all requests, so this write ran in another's transaction, and was rolled back with it. " +
  'Let transactions and writes take turns. Once for the DataSource: ' +
  '`let last = Promise.resolve(); const inTurn = (work) => (last = last.then(work, work));`. ' +
  'Around each transaction, and each write that is in none: `await inTurn(() => work())`. ' +
  'Do not nest them: the inner one would wait for ever.';

const unitOf = (scope: Scope): Unit | undefined => scope.ownUnit ?? scope.unit;

/** Whether they are of one request, or one's unit runs inside the other's. */
function areRelated(a: Scope, b: Scope): boolean {
  const [first, second] = [unitOf(a), unitOf(b)];
  if (!first || !second) return false;
  if ((first.request ?? first) === (second.request ?? second)) return true;
  return a.units.includes(second) || b.units.includes(first);
}

function keep({ writes }: Level, write: StatementRecord): void {
  const isRepeat = ({ call, reading }: StatementRecord): boolean =>
    call === write.call ||
    (reading === write.reading && unitOf(call.scope) === unitOf(write.call.scope));
  if (!writes.some(isRepeat) && writes.push(write) > MAX_KEPT) writes.shift();
}

/**
 * Finds the writes that another unit's rollback undoes on SQLite. It follows the SQL, since TypeORM
 * rolls back the innermost savepoint whoever made it.
 */
export class SharedTransactionDetector implements Listener {
  /** Every write, and all that starts or ends a transaction, has one of them. */
  readonly wants = COMPARED | OUTSIDE_UNIT;
  readonly #tools: DetectorTools;
  #levels: Level[] = [];

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  statementEnded(statement: StatementRecord): void {
    const { database, failure, sql, call } = statement;
    if (database.system !== 'sqlite' || failure) return;
    const control = CONTROL.exec(sql);
    const level = this.#levels.at(-1);
    if (control) this.#follow(control[1]?.toUpperCase(), control[2] ?? '', call.scope);
    else if (level && statement.rowsAffected && !statement.isOfQueryCache) keep(level, statement);
  }

  closed(): void {
    this.#levels = [];
  }

  #follow(verb: string | undefined, name: string, scope: Scope): void {
    if (verb === 'BEGIN') this.#levels = [];
    const levels = this.#levels;
    if (verb === 'BEGIN' || verb === 'SAVEPOINT') {
      if (levels.length < MAX_KEPT) levels.push({ name, scope, writes: [] });
      return;
    }
    // A test that wraps its requests in a transaction does so in no unit, or rolls back in another.
    const own = levels.findLast((level) => areRelated(level.scope, scope));
    const at = name ? levels.findLastIndex((level) => level.name === name) : 0;
    const writes = at === -1 ? [] : levels.splice(at).flatMap((level) => level.writes);
    const outer = levels.at(-1);
    for (const write of writes) {
      if (verb !== 'ROLLBACK') {
        if (outer) keep(outer, write);
      } else if (own && !areRelated(write.call.scope, scope)) this.#report(write, own);
    }
  }

  #report(statement: StatementRecord, { scope }: Level): void {
    const { call, durationMs } = statement;
    const transactionCaller = scope.caller(this.#tools.callers)?.location;
    reportFinding(this.#tools, {
      kind: 'sharedTransaction',
      hint: HINT,
      scope: call.scope,
      call,
      statement,
      fields: { transactionCaller, dbTimeMs: roundMs(durationMs) },
      size: 1,
    });
  }
}
