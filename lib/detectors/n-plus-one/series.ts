import type { Caller } from '../../caller/frames';
import type { StatementRecord } from '../../records/database';
import { hashOfValue, readConditions, type Condition, type Conditions } from '../../sql/conditions';
import { changedKey, hasSeveralKeys } from './changed-key';
import { isSelfContained, type Moment } from './interruptions';
import { Links, type Cells } from './links';

/**
 * One run of a read, as things stood when it ended. Not the statement, which leads to its runner and
 * its spans: a unit can last for as long as an ended span waits for its export.
 */
export interface Run extends Pick<
  StatementRecord,
  'sql' | 'parameters' | 'reading' | 'database' | 'startedAt' | 'durationMs' | 'rowsReturned'
> {
  readonly caller: Caller | undefined;
  readonly moment: Moment;
  /** When its transaction began, which tells one from another. */
  readonly transaction: number | undefined;
  /** Undefined for the first runs of a read, which most often are its only ones. */
  readonly cells: Cells | undefined;
  readonly weight: number;
}

/** What a series keeps of its last run. */
interface Turn extends Pick<Run, 'rowsReturned' | 'transaction' | 'cells'> {
  readonly list: readonly Pick<Condition, 'role' | 'hash' | 'listLength'>[];
  readonly writes: number;
  readonly interruptions: number;
  readonly pages: number;
  readonly steps: number;
  readonly endedAt: number;
}

/** A read with more is a batch. */
const MAX_CONDITIONS = 64;
/** A longer list is a batch, and not the list of one row. */
const MAX_OWN_LIST = 20;
/** The unit's other statements can hide the wait of a poll, but not a gap this long. */
const LONG_GAP_MS = 50;
const MAX_KEYS_SEEN = 50;

function hasSameResult({ rowsReturned, cells }: Turn, last: Turn): boolean {
  if (rowsReturned !== last.rowsReturned) return false;
  return !cells || !last.cells || String([...cells]) === String([...last.cells]);
}

/** The runs of one fingerprint from one line. Every figure is about all of them. */
export class Series {
  count = 0;
  dbTimeMs = 0;
  rows = 0;
  /** The places of the conditions whose values have changed. */
  readonly changed = new Set<number>();
  /** The place of the first key among those. */
  keyAt: number | undefined;
  /** How many keys it has asked for. */
  keys = 0;
  /** The most that it has asked for at once. */
  longestList = 0;
  /** Whether each run had the values and the result of the one before, with no write between. */
  isSame = true;
  /** Whether something that it reads was written between two runs. */
  seesWrites = false;
  spansTransactions = false;
  readonly links = new Links();
  /** The runs that followed the one before as the turns of a needless loop do. */
  #needless = 0;
  /** Whether it has fetched many keys at once. A single key after that is only a short batch. */
  #isBatched = false;
  /** How many runs have asked for `longestList` keys. */
  #fullLists = 0;
  #hasPages = false;
  /** The interruptions there had been when these values were last read. */
  readonly #seen = new Map<string, number>();
  /** The hashes of the keys in its lists, until one comes again. */
  #listed: Set<number> | undefined = new Set();
  #last: Turn | undefined;

  /**
   * Whether it is a needless loop of so many runs.
   *
   * @param hasOwners Whether a read before it had a row for each run.
   */
  reaches(threshold: number, hasOwners: boolean): boolean {
    if (this.#needless + 1 < threshold) return false;
    if (this.longestList <= 1) return true;
    // Of the chunks of one list, only the last is short. A list for each page is a batch too.
    if (this.count - this.#fullLists <= 1 || this.#hasPages) return false;
    // A loader's batches are uneven too, but have no key twice.
    return hasOwners || this.#listed === undefined;
  }

  /** Returns the run's conditions. */
  add(run: Run): Conditions {
    const conditions = readConditions(run.sql, run.parameters, run.database.system);
    const { moment, rowsReturned, transaction, cells } = run;
    const writes = isSelfContained(run, conditions) ? moment.writes : moment.writesToAnyTable;
    const isBatch = conditions.list.length > MAX_CONDITIONS;
    const last = this.#last;
    const turn = (this.#last = {
      // A column's name is a slice of the SQL, and would keep all of it.
      list: isBatch
        ? []
        : conditions.list.map(({ role, hash, listLength }) => ({ role, hash, listLength })),
      writes,
      interruptions: moment.pauses + writes,
      pages: moment.pages,
      steps: moment.steps,
      endedAt: run.startedAt + run.durationMs,
      rowsReturned,
      transaction,
      cells,
    });
    this.count += 1;
    this.dbTimeMs += run.durationMs;
    this.rows += rowsReturned ?? 0;
    const isReadAgain = this.#isReadAgain(turn);
    if (last === undefined || isBatch) return conditions;

    const changed = conditions.list.filter(({ hash }, at) => hash !== last.list[at]?.hash);
    const key = changedKey(changed, conditions);
    for (const each of changed) this.changed.add(conditions.list.indexOf(each));
    if (key) this.keyAt ??= conditions.list.indexOf(key);
    if (key && last.cells) this.links.note(last.cells, hashOfValue(key.values[0]));
    if (key?.listLength) this.#noteListed(key);
    this.#measureLists(turn, last);
    this.#isBatched ||= this.longestList > MAX_OWN_LIST || hasSeveralKeys(changed);
    this.#hasPages ||= turn.pages !== last.pages;
    this.seesWrites ||= writes !== last.writes;
    this.spansTransactions ||= transaction !== last.transaction;

    const isLocked = conditions.lock !== undefined;
    const isSame =
      changed.length === 0 &&
      writes === last.writes &&
      !isLocked &&
      !conditions.isRandom &&
      hasSameResult(turn, last);
    this.isSame &&= isSame;
    const isNext = turn.steps - last.steps <= 1 || run.startedAt - last.endedAt < LONG_GAP_MS;
    const isAtOnce = isNext && turn.interruptions === last.interruptions;
    // A lock that is taken earlier would not be that of this transaction.
    const mustWait = isReadAgain || (isLocked && transaction !== last.transaction);
    if ((isSame && isAtOnce) || (key && !this.#isBatched && !mustWait)) this.#needless += 1;
    return conditions;
  }

  #noteListed({ values }: Condition): void {
    const listed = this.#listed;
    if (!listed || listed.size >= MAX_KEYS_SEEN) return;
    const hashes = values.map(hashOfValue);
    if (hashes.some((hash) => listed.has(hash))) this.#listed = undefined;
    else for (const hash of hashes) listed.add(hash);
  }

  /** Whether these values were read before, and there has been a reason since to read them again. */
  #isReadAgain({ list, interruptions }: Turn): boolean {
    const values = list.map(({ hash }) => hash).join();
    const before = this.#seen.get(values);
    if (before !== undefined || this.#seen.size < MAX_KEYS_SEEN)
      this.#seen.set(values, interruptions);
    return before !== undefined && before !== interruptions;
  }

  /** A list that stays the same, as in `state IN (?, ?)`, is no list of keys. */
  #measureLists(turn: Turn, last: Turn): void {
    for (const { list } of this.count === 2 ? [last, turn] : [turn]) {
      const keys = list.filter(({ role }, at) => role === 'key' && this.changed.has(at));
      const length = Math.max(1, ...keys.map(({ listLength }) => listLength));
      if (length > this.longestList) this.#fullLists = 0;
      this.longestList = Math.max(this.longestList, length);
      if (length === this.longestList) this.#fullLists += 1;
      this.keys += length;
    }
  }
}
