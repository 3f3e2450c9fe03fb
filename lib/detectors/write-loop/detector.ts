import type { EntityMetadata } from 'typeorm';
import { UnitNote, type Unit } from '../../context/unit';
import type { CallRecord, StatementRecord } from '../../records/database';
import type { Listener } from '../../records/listener';
import { COMPARED } from '../../records/traits';
import type { WriteRecord } from '../../records/write';
import { attachedValues } from '../../runtime/attached-values';
import { roundMs } from '../../runtime/round-ms';
import type { Condition } from '../../sql/conditions';
import type { DetectorTools } from '../detector';
import { LoopFindings } from '../shared/loop-findings';
import { canBatch, writeHint } from './hint';
import { explicitTransaction, Series, Weight } from './series';
import { fitsCase } from './update-by-case';
import { valuesOf } from './values';

/** The methods that take a condition in place of entities. */
const BY_CONDITION = new Set([
  ...['update', 'increment', 'decrement'],
  ...['delete', 'softDelete', 'restore'],
]);
const MAX_SERIES = 200;
const MAX_LOOPS = 50;

/** A bare column that has to equal a bare value: no function, no pattern and no arithmetic. */
const COMPARISON =
  /([^\s"`[\].(]+)["`\]]? *(?:= *|IN *\()(?:\?|[$@:]?-?\d+) *(?=\)|AND\b|RETURNING\b|$)/gi;

/** The property whose value differs from call to call, if `In` of those values does the same. */
function keyOf(
  condition: Condition,
  entity: EntityMetadata,
  { sql }: StatementRecord,
): string | undefined {
  const { isInWhere, listLength, column: { name = '' } = {} } = condition;
  const [before = '', where = ''] = sql.split(/\bWHERE\b/);
  if (!isInWhere || listLength > 1 || /\b(?:OR|LIMIT)\b/i.test(where)) return undefined;
  const isCompared = [...where.matchAll(COMPARISON)].some(([, compared]) => compared === name);
  // A row whose key is changed could be hit again by a later call.
  const isSet = before.split(/["`[\]]/).includes(name);
  return isCompared && !isSet ? entity.findColumnWithDatabaseName(name)?.propertyPath : undefined;
}

/** The loops of one unit of work. */
class Loops {
  found = 0;
  readonly #series = new Map<string, Series>();

  /** Writes in two transactions cannot share a call. */
  get(name: string, statement: StatementRecord): Series | undefined {
    const series = this.#series.get(name);
    const goesOn = series?.shown || series?.transaction === explicitTransaction(statement);
    return goesOn ? series : undefined;
  }

  start(name: string, series: Series): Series {
    if (!this.#series.delete(name) && this.#series.size === MAX_SERIES) {
      const [oldest = ''] = [...this.#series].find(([, { shown }]) => !shown) ?? [];
      this.#series.delete(oldest);
    }
    this.#series.set(name, series);
    return series;
  }

  /** Forgets the series that cannot go on across this statement. */
  interrupt(statement: StatementRecord): void {
    for (const [name, series] of this.#series) {
      if (series.count > 1 && series.isCandidate && series.isEndedBy(statement))
        this.#series.delete(name);
    }
  }
}

/** Finds the rows that one line of code writes one by one in a unit of work. */
export class WriteLoopDetector implements Listener {
  readonly wants = COMPARED;
  readonly #tools: DetectorTools;
  readonly #minCount: number;
  readonly #findings: LoopFindings;
  readonly #loops = new UnitNote<Loops>();
  /** The series that a call counts in. */
  readonly #turns = attachedValues<CallRecord, { series: Series; weight: Weight }>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.#minCount = tools.findings.thresholdsOf('writeLoop')?.count ?? 10;
    this.#findings = new LoopFindings(tools);
  }

  statementEnded(statement: StatementRecord): void {
    const { call, failure } = statement;
    const unit = this.#findings.unitOf(call.scope);
    if (unit === undefined || call.isSchemaWork) return;
    this.#loops.get(unit)?.interrupt(statement);
    if (call.write === undefined) return;
    let turn = this.#turns.get(call);
    if (turn === undefined) {
      const series = this.#seriesOf(statement, unit);
      if (series === undefined) return;
      series.count += 1;
      this.#turns.set(call, (turn = { series, weight: new Weight() }));
    }
    const { series, weight } = turn;
    if (failure) {
      series.count -= 1;
      series.hasFailed = true;
      return this.#turns.delete(call);
    }
    series.addStatement(statement, weight);
    // BEGIN says nothing of the loop, and the write after it may yet fail.
    if (statement.reading.kind !== 'transaction') this.#judge(series, statement, unit);
  }

  unitEnded(unit: Unit): void {
    if (unit.state === 'ended') this.#loops.delete(unit);
    this.#findings.end(unit);
  }

  #loopsOf(unit: Unit): Loops {
    let loops = this.#loops.get(unit);
    if (loops === undefined) this.#loops.set(unit, (loops = new Loops()));
    return loops;
  }

  #nameOf({ scope, method }: CallRecord, what: string): string {
    return `${method} ${what} ${scope.caller(this.#tools.callers)?.location}`;
  }

  /** The series of which this statement's call is the next turn. */
  #seriesOf(statement: StatementRecord, unit: Unit): Series | undefined {
    const { call, position, rowsAffected, failure } = statement;
    const { entity, write, method } = call;
    if (entity === undefined || write === undefined) return undefined;
    if (BY_CONDITION.has(method) && (rowsAffected === 1 || failure))
      return this.#seriesByCondition(statement, entity, write, unit);
    const row = position === 0 ? write.row : undefined;
    if (row === undefined) return undefined;
    const loops = this.#loopsOf(unit);
    const name = this.#nameOf(call, entity.name);
    const series =
      loops.get(name, statement) ?? loops.start(name, new Series(statement, entity, write));
    if (!failure) series.addRow(row);
    return series;
  }

  /** Only if the condition differs from the first call's in one key, since `In` can vary no more. */
  #seriesByCondition(
    statement: StatementRecord,
    entity: EntityMetadata,
    write: WriteRecord,
    unit: Unit,
  ): Series | undefined {
    const { call, database, reading } = statement;
    const loops = this.#loopsOf(unit);
    const name = this.#nameOf(call, reading.fingerprint);
    const series = loops.get(name, statement);
    const values = valuesOf(statement);
    const startAnew = (): Series => loops.start(name, new Series(statement, entity, write, values));
    if (!series?.firstValues) return startAnew();

    const first = series.firstValues();
    const { compared, comparedHash, setHash } = values();
    const [changed, ...others] = compared.filter(
      ({ hash }, at) => hash !== first.compared[at]?.hash,
    );
    const setsOthers = setHash !== first.setHash;
    if (changed || setsOthers) {
      const at = changed ? compared.indexOf(changed) : -1;
      const path = changed && (series.key?.path ?? keyOf(changed, entity, statement));
      const fits =
        path &&
        others.length === 0 &&
        at === (series.key?.at ?? at) &&
        // The hint may be out already, and then it is too late for another.
        (!setsOthers ||
          series.hasOwnValues ||
          (!series.shown && fitsCase(entity, path, series.write, database.system)));
      if (!fits) return series.shown ? void (series.hasOtherValues = true) : startAnew();
      series.key ??= { at, path };
      series.hasOwnValues ||= setsOthers;
    }
    if (series.keys.size === 0) series.addKey(first.comparedHash);
    series.addKey(comparedHash);
    return series;
  }

  #judge(series: Series, statement: StatementRecord, unit: Unit): void {
    // A `save` reads before it writes, and the write says more.
    if (series.shown?.reading.kind === 'read' && statement.reading.kind === 'write')
      series.shown = statement;
    if (series.count < this.#minCount || !series.isCandidate) return;
    const loops = this.#loopsOf(unit);
    const { system } = statement.database;
    series.isRuledOut = loops.found === MAX_LOOPS || !canBatch(series, statement.sql, system);
    if (series.isRuledOut) return;
    series.shown = statement;
    loops.found += 1;
    const finding = {
      kind: 'writeLoop' as const,
      scope: statement.call.scope,
      get hint() {
        return writeHint(series, statement.sql, system);
      },
      get statement() {
        return series.shown;
      },
      get fields() {
        const { entity, count, queries, dbTimeMs } = series;
        return { entity: entity.name, count, queries, dbTimeMs: roundMs(dbTimeMs) };
      },
      get size() {
        return series.count;
      },
    };
    this.#findings.start(finding, unit);
  }
}
