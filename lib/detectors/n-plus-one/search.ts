import { types } from 'node:util';
import type { CallerFinder } from '../../caller/caller-finder';
import type { Caller } from '../../caller/frames';
import type { StatementRecord } from '../../records/database';
import { changedKey, hashOfLists, hasSeveralKeys } from './changed-key';
import { readConditions } from '../../sql/conditions';
import { lookupHint, REUSE_HINT } from './hint';
import { Interruptions, isSelfContained } from './interruptions';

/** One read that one line of code ran too often. */
export interface Loop {
  readonly caller: Caller | undefined;
  readonly hint: string;
  /** These go on growing after the loop is found. */
  count: number;
  dbTimeMs: number;
}

/** One run of a read, as things stood when it ended. */
interface Run {
  readonly statement: StatementRecord;
  readonly parameters: unknown;
  readonly interruptions: number;
  readonly interruptionsOfAnyTable: number;
  readonly weight: number;
}

/** The runs of one fingerprint from one line. */
interface Series {
  count: number;
  dbTimeMs: number;
  /** The runs that followed the one before as the turns of a needless loop do. */
  needless: number;
  hashes: readonly number[];
  listsHash: number;
  /** Whether it has fetched several keys at once. A single key after that is only a short batch. */
  isBatched: boolean;
  interruptions: number;
  rows: number | undefined;
  endedAt: number;
  hint: string | undefined;
}

const MAX_FINGERPRINTS = 200;
const MAX_CALLERS = 20;
const MAX_LOOPS = 50;
/** A read with more is a batch. */
const MAX_CONDITIONS = 64;
/** The unit's other statements can hide the wait of a poll, but not a gap this long. */
const LONG_GAP_MS = 50;
const MAX_SQL_LENGTH = 65_536;
/** Roughly in bytes. */
const MAX_PUT_OFF_WEIGHT = 500_000;
const RECORD_WEIGHT = 3000;

/** Whether it is the read that a call of the application's stands for. */
export function isCandidate({ position, call, failure, reading, sql }: StatementRecord): boolean {
  return (
    position === 0 &&
    !call.isWrite &&
    !call.isSchemaWork &&
    failure === undefined &&
    reading.kind === 'read' &&
    reading.table !== undefined &&
    sql.length <= MAX_SQL_LENGTH
  );
}

/** Infinite for what is too large to tell, or could be changed before it is looked at. */
function weightOf(parameters: unknown): number {
  if (!Array.isArray(parameters)) return parameters === undefined ? 0 : Infinity;
  let weight = 0;
  for (const value of parameters) {
    if (typeof value === 'object' && value !== null && !types.isDate(value)) return Infinity;
    weight += 16 + (typeof value === 'string' ? value.length : 0);
  }
  return weight;
}

/** Finds the N+1 queries of one unit of work, in a bounded amount of memory. */
export class Search {
  readonly #threshold: number;
  readonly #callers: CallerFinder | undefined;
  readonly #found: (loop: Loop, statement: StatementRecord) => void;
  readonly #interruptions = new Interruptions();
  /** Callers and values cost microseconds to read, so runs are put off until there are enough. */
  readonly #reads = new Map<string, Run[] | Map<Caller['location'] | undefined, Series>>();
  #putOffWeight = 0;
  #loops: Map<string, Loop> | undefined;

  constructor(
    threshold: number,
    callers: CallerFinder | undefined,
    found: (loop: Loop, statement: StatementRecord) => void,
  ) {
    this.#threshold = threshold;
    this.#callers = callers;
    this.#found = found;
  }

  noteStart(statement: StatementRecord): void {
    this.#interruptions.noteStart(statement);
  }

  noteEnd(statement: StatementRecord): void {
    this.#interruptions.noteEnd(statement);
    if (!isCandidate(statement)) return;
    const { sql, parameters, reading } = statement;
    const weight = RECORD_WEIGHT + sql.length + weightOf(parameters);
    const run: Run = {
      statement,
      // The application may fill the same array again for its next query.
      parameters:
        Array.isArray(parameters) && weight < MAX_PUT_OFF_WEIGHT ? parameters.slice() : parameters,
      interruptions: this.#interruptions.countFor(reading),
      interruptionsOfAnyTable: this.#interruptions.countForAnyTable,
      weight,
    };

    const known = this.#reads.get(reading.fingerprint) ?? this.#admit(reading.fingerprint);
    if (!Array.isArray(known)) return this.#examine(run, known);
    known.push(run);
    if (known.length < this.#threshold && this.#putOffWeight + weight <= MAX_PUT_OFF_WEIGHT) {
      this.#putOffWeight += weight;
      return;
    }
    const byCaller = new Map<string | undefined, Series>();
    this.#reads.set(reading.fingerprint, byCaller);
    for (const each of known) {
      if (each !== run) this.#putOffWeight -= each.weight;
      this.#examine(each, byCaller);
    }
  }

  #admit(fingerprint: string): Run[] {
    if (this.#reads.size === MAX_FINGERPRINTS) {
      const oldest = dropOldest(this.#reads);
      if (Array.isArray(oldest)) for (const { weight } of oldest) this.#putOffWeight -= weight;
    }
    const runs: Run[] = [];
    this.#reads.set(fingerprint, runs);
    return runs;
  }

  #examine(run: Run, byCaller: Map<string | undefined, Series>): void {
    const { statement } = run;
    const caller = statement.call.scope.caller(this.#callers);
    const key = `${statement.reading.fingerprint} ${caller?.location ?? ''}`;
    const known = this.#loops?.get(key);
    if (known) {
      known.count += 1;
      known.dbTimeMs += statement.durationMs;
      return;
    }
    const series = this.#extend(byCaller.get(caller?.location), run);
    if (series.count === 1 && byCaller.size === MAX_CALLERS) dropOldest(byCaller);
    byCaller.set(caller?.location, series);
    if (series.needless + 1 < this.#threshold || this.#loops?.size === MAX_LOOPS) return;
    const { hint = REUSE_HINT, count, dbTimeMs } = series;
    const loop = { caller, hint, count, dbTimeMs };
    (this.#loops ??= new Map()).set(key, loop);
    this.#found(loop, statement);
  }

  #extend(before: Series | undefined, run: Run): Series {
    const { statement, parameters } = run;
    const conditions = readConditions(statement.sql, parameters, statement.database.system);
    const isBatch = conditions.list.length > MAX_CONDITIONS;
    const series: Series = {
      count: (before?.count ?? 0) + 1,
      dbTimeMs: (before?.dbTimeMs ?? 0) + statement.durationMs,
      needless: before?.needless ?? 0,
      hashes: isBatch ? [] : conditions.list.map(({ hash }) => hash),
      listsHash: hashOfLists(conditions.list),
      isBatched: before?.isBatched ?? false,
      interruptions: isSelfContained(statement, conditions)
        ? run.interruptions
        : run.interruptionsOfAnyTable,
      rows: statement.rowsReturned,
      endedAt: statement.startedAt + statement.durationMs,
      hint: before?.hint,
    };
    if (before === undefined || isBatch) return series;

    const changed = conditions.list.filter(({ hash }, at) => hash !== before.hashes[at]);
    series.isBatched ||= series.listsHash !== before.listsHash || hasSeveralKeys(changed);
    const key = series.isBatched ? undefined : changedKey(changed);
    const isReusable =
      changed.length === 0 &&
      series.interruptions === before.interruptions &&
      series.rows === before.rows &&
      !conditions.isRandom &&
      conditions.lock === undefined &&
      statement.startedAt - before.endedAt < LONG_GAP_MS;
    if (key || isReusable) series.needless += 1;
    if (key) series.hint ??= lookupHint(statement, key, conditions, this.#interruptions.tablesRead);
    return series;
  }
}

function dropOldest<Key, Value>(map: Map<Key, Value>): Value | undefined {
  for (const [key, value] of map) {
    map.delete(key);
    return value;
  }
  return undefined;
}
