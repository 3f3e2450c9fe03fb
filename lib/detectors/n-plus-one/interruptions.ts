import type { EntityMetadata } from 'typeorm';
import type { StatementRecord } from '../../records/database';
import { loopIdleMs } from '../shared/loop-idle';
import type { Conditions } from '../../sql/conditions';

/**
 * A busy process never idles, so a gap this long is a wait if other code could run in it. A timer of
 * 10 ms can fire one early.
 */
const WAIT_MS = 9;
const MAX_TABLES = 200;
const LIMITS = /\b(?:LIMIT|FETCH)\b/i;
/** How far from the end of a read its limit can be, with an offset and a lock behind it. */
const LIMIT_ROOM = 100;

// Taken now, before a test's fake timers replace it.
const nextTick = process.nextTick.bind(process);
let ticks = 0;
let isTickDue = false;

function countTick(): void {
  isTickDue = false;
  ticks += 1;
}

/**
 * A count that stays the same until the running promises have nothing left to do. Code that gets
 * from one statement to the next before then has waited for nothing, however long it took.
 */
function watchTicks(): number {
  if (!isTickDue) nextTick(countTick);
  isTickDue = true;
  return ticks;
}

/** Not a view, nor an entity that TypeORM does not manage, which is often one. */
function isPlainTable(entity: EntityMetadata | undefined): boolean {
  return entity !== undefined && entity.tableType !== 'view' && entity.synchronize;
}

/** Whether a read plainly depends on its own table alone. */
export function isSelfContained(
  { database, reading: { table = '' } }: Pick<StatementRecord, 'database' | 'reading'>,
  { tables }: Conditions,
): boolean {
  return (
    isPlainTable(database.entityOfTable(table)) &&
    [...tables.values()].every(({ name }) => name === table)
  );
}

/** How much had happened when a read ended. A figure stays the same while nothing of its kind does. */
export interface Moment {
  /** Waits and failures. */
  readonly pauses: number;
  /** What may have changed the read's own table: writes, rollbacks, calls and settings. */
  readonly writes: number;
  readonly writesToAnyTable: number;
  /** The reads that gave a page of several rows. */
  readonly pages: number;
  /** The statements that have started, and the times that the unit let other code run before one. */
  readonly steps: number;
}

/**
 * Counts what gives a unit of work a reason to run the same query again: a wait, as in polling; a
 * failure or a rollback, as in a retry; a write, as in draining a queue; and a new page.
 */
export class Interruptions {
  readonly #writesByTableRead = new Map<string, number>();
  #pauses = 0;
  #writesAnywhere = 0;
  #writes = 0;
  #pages = 0;
  #steps = 0;
  #ticksAtLastEnd = 0;
  #lastEndedAt = Infinity;
  #idleMsAtLastEnd = Infinity;

  momentOf({ table = '' }: StatementRecord['reading']): Moment {
    return {
      pauses: this.#pauses,
      writes: this.#writesAnywhere + (this.#writesByTableRead.get(table) ?? 0),
      writesToAnyTable: this.#writes,
      pages: this.#pages,
      steps: this.#steps,
    };
  }

  noteStart({ startedAt }: StatementRecord): void {
    const hasYielded = ticks !== this.#ticksAtLastEnd;
    this.#steps += hasYielded ? 2 : 1;
    const hasWaited =
      (hasYielded && startedAt - this.#lastEndedAt >= WAIT_MS) ||
      (this.#idleMsAtLastEnd !== Infinity && loopIdleMs() > this.#idleMsAtLastEnd);
    if (hasWaited) this.#pauses += 1;
    // One wait is one interruption, however many statements follow it at once.
    this.#lastEndedAt = this.#idleMsAtLastEnd = Infinity;
  }

  noteEnd(statement: StatementRecord): void {
    const { startedAt, durationMs, failure, reading, rowsReturned = 0, sql } = statement;
    this.#lastEndedAt = startedAt + durationMs;
    this.#idleMsAtLastEnd = statement.loopIdleMs;
    this.#ticksAtLastEnd = watchTicks();
    const { kind, verb, table } = reading;
    const tables = this.#writesByTableRead;
    if (failure) this.#pauses += 1;
    else if (kind === 'write' || kind === 'other' || verb === 'ROLLBACK')
      this.#noteWrite(statement);
    else if (kind === 'read' && table !== undefined) {
      if (!tables.has(table) && tables.size < MAX_TABLES) tables.set(table, 0);
      if (rowsReturned > 1 && LIMITS.test(sql.slice(-LIMIT_ROOM))) this.#pages += 1;
    }
  }

  #noteWrite({ entity, reading: { kind, verb, table = '' } }: StatementRecord): void {
    const tables = this.#writesByTableRead;
    const writes = tables.get(table);
    this.#writes += 1;
    // A DELETE may cascade, and the application's own SQL may write anywhere, under any name.
    if (kind !== 'write' || verb === 'DELETE' || !isPlainTable(entity)) this.#writesAnywhere += 1;
    else if (writes !== undefined) tables.set(table, writes + 1);
    else if (tables.size === MAX_TABLES) this.#writesAnywhere += 1;
  }
}
