import { types } from 'node:util';
import type { CallerFinder } from '../../caller/caller-finder';
import type { Caller } from '../../caller/frames';
import type { CallRecord, StatementRecord } from '../../records/database';
import { chainOf } from './chain';
import { Interruptions } from './interruptions';
import { addCells, type Cells } from './links';
import { isGraphql, type Loop } from './loop';
import { Lists } from './relations';
import { Series, type Run } from './series';

const MAX_FINGERPRINTS = 200;
const MAX_CALLERS = 20;
const MAX_LOOPS = 50;
/** The results of so many runs before the threshold are looked at. */
const RUNS_WITH_CELLS = 3;
const MAX_SQL_LENGTH = 65_536;
/** Roughly in bytes. */
const MAX_PUT_OFF_WEIGHT = 500_000;
const RUN_WEIGHT = 500;
const CELL_WEIGHT = 150;

export const needsFirstResult = (threshold: number): boolean => threshold - 1 <= RUNS_WITH_CELLS;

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
  readonly #found: (loop: Loop) => void;
  readonly #interruptions = new Interruptions();
  /** Values cost microseconds to read, so runs are put off until there are enough. */
  readonly #reads = new Map<string, Run[] | Map<Caller['location'] | undefined, Series>>();
  #putOffWeight = 0;
  #lists: Lists | undefined;
  /** To page through a join TypeORM first reads the keys, so the rows come with a second statement. */
  #lastCells: { readonly call: CallRecord; readonly cells: Cells } | undefined;
  #loops: Map<string, Series> | undefined;

  constructor(threshold: number, callers: CallerFinder | undefined, found: (loop: Loop) => void) {
    this.#threshold = threshold;
    this.#callers = callers;
    this.#found = found;
  }

  noteStart(statement: StatementRecord): void {
    this.#interruptions.noteStart(statement);
  }

  noteEnd(statement: StatementRecord): void {
    this.#interruptions.noteEnd(statement);
    const { sql, parameters, reading, call, rowsReturned } = statement;
    if (statement.position === 1 && this.#lastCells?.call === call)
      addCells(this.#lastCells.cells, statement.result);
    if (!isCandidate(statement)) return;
    const known = this.#reads.get(reading.fingerprint) ?? this.#admit(reading.fingerprint);
    const isEarly = Array.isArray(known) && known.length + 1 < this.#threshold - RUNS_WITH_CELLS;
    const cells = isEarly ? undefined : addCells(new Map(), statement.result);
    if (cells) this.#lastCells = { call, cells };
    const weight =
      RUN_WEIGHT + sql.length + weightOf(parameters) + (cells?.size ?? 0) * CELL_WEIGHT;
    const run: Run = {
      sql,
      reading,
      database: statement.database,
      startedAt: statement.startedAt,
      durationMs: statement.durationMs,
      rowsReturned,
      caller: call.scope.caller(this.#callers),
      // The application may fill the same array again for its next query.
      parameters:
        Array.isArray(parameters) && weight < MAX_PUT_OFF_WEIGHT ? parameters.slice() : parameters,
      moment: this.#interruptions.momentOf(reading),
      transaction: statement.transaction?.startedAt,
      cells,
      weight,
    };
    if ((rowsReturned ?? 0) >= this.#threshold) (this.#lists ??= new Lists()).note(statement);

    if (!Array.isArray(known)) return this.#examine(run, known, statement);
    known.push(run);
    if (known.length < this.#threshold && this.#putOffWeight + weight <= MAX_PUT_OFF_WEIGHT) {
      this.#putOffWeight += weight;
      return;
    }
    const byCaller = new Map<string | undefined, Series>();
    this.#reads.set(reading.fingerprint, byCaller);
    for (const each of known) {
      if (each !== run) this.#putOffWeight -= each.weight;
      this.#examine(each, byCaller, statement);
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

  /** @param latest That of the newest run. No run that was put off can reach the threshold. */
  #examine(run: Run, byCaller: Map<string | undefined, Series>, latest: StatementRecord): void {
    const { caller, reading } = run;
    const key = `${reading.fingerprint} ${caller?.location ?? ''}`;
    const found = this.#loops?.get(key);
    const series = found ?? byCaller.get(caller?.location) ?? new Series();
    const conditions = series.add(run);
    if (found) return;
    if (series.count === 1 && byCaller.size === MAX_CALLERS) dropOldest(byCaller);
    byCaller.set(caller?.location, series);
    if (series.count < this.#threshold || this.#loops?.size === MAX_LOOPS) return;
    const lists = this.#lists?.besides(reading.fingerprint) ?? [];
    const hasOwners = lists.some(
      ({ entity, rows }) => entity !== latest.entity && rows >= series.count,
    );
    if (!series.reaches(this.#threshold, hasOwners)) return;
    const shape = latest.call.readShape();
    const isFirst = this.#loops === undefined;
    const loop = { series, caller, statement: latest, conditions, shape, lists, isFirst };
    // Lists of all lengths are also what a DataLoader sends, or a walk through a tree by levels.
    if (series.longestList > 1 && (isGraphql(loop) || chainOf(loop))) return;
    (this.#loops ??= new Map()).set(key, series);
    this.#found(loop);
  }
}

function dropOldest<Key, Value>(map: Map<Key, Value>): Value | undefined {
  for (const [key, value] of map) {
    map.delete(key);
    return value;
  }
  return undefined;
}
