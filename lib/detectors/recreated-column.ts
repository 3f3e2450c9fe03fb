import type { Scope } from '../context/scope';
import type { DatabaseRecord, StatementRecord } from '../records/database';
import type { Listener } from '../records/listener';
import type { SchemaPlanRecord } from '../records/schema-plan';
import { IN_TRANSACTION, RAW } from '../records/traits';
import { attachedValues } from '../runtime/attached-values';
import { keepLatest } from '../runtime/keep-latest';
import { readColumnChanges, type AddedColumn, type Name } from '../sql/column-changes';
import { readSql, type SqlReading } from '../sql/read-sql';
import { reportFinding, type DetectorTools } from './detector';
import { alterInPlace } from './shared/alter-column';

/** Where SQL comes from. That of a plan has not run. */
interface Source {
  readonly scope: Scope;
  readonly statement?: StatementRecord;
}

const MAX_NAMES = 2000;
const MAX_USES = 50;
const MAX_USE_LENGTH = 10_000;
const ALTERS = /^\s*(?:ALTER|CREATE)\s/i;
const WHOLE_ROWS = /^(?:DELETE|TRUNCATE)\b|(?<!\()\*/i;

const keyOf = ({ bare }: Name): string => bare.toLowerCase();

/** In `AS (...)`, the database computes the values again. */
const isGenerated = ({ definition }: AddedColumn): boolean =>
  definition.some(
    ({ symbol, depth }, at) => depth === 0 && symbol === 'AS' && definition[at + 1]?.symbol === '(',
  );

/** Whether TypeORM takes back a drop that was asked for, and not a change of the column. */
const reverts = ({ statement }: Source, drop: Source): boolean =>
  statement?.call.method === 'executeMemoryDownSql' && statement.call !== drop.statement?.call;

/** What the SQL of one runner, or of one plan, has done to its tables. */
class Changes {
  readonly #system: string;
  /** The tables that it has made and not filled. */
  readonly #empty = new Map<string, true>();
  /** The table of each column that it has added and not filled. */
  readonly #added = new Map<string, string>();
  readonly #dropped = new Map<string, Source>();
  /** Its latest statements that may have saved a column's values, or removed its rows. */
  readonly #uses = new Map<SqlReading, true>();

  constructor(system: string) {
    this.#system = system;
  }

  /** Gives the columns that the SQL adds again, each with the source of its DROP. */
  note(sql: string, reading: SqlReading, source: Source): [AddedColumn, Source][] {
    this.#noteRows(reading);
    const recreated: [AddedColumn, Source][] = [];
    for (const change of readColumnChanges(sql, this.#system)) {
      const table = keyOf(change.table);
      if (change.action === 'create') keepLatest(this.#empty, table, true, MAX_NAMES);
      else if (change.action === 'rename') {
        if (this.#empty.delete(table)) this.#empty.set(keyOf(change.to), true);
      } else {
        const key = `${table} ${keyOf(change.column)}`;
        const dropped = this.#dropped.get(key);
        this.#dropped.delete(key);
        if (change.action === 'add') {
          keepLatest(this.#added, key, table, MAX_NAMES);
          if (dropped && !isGenerated(change) && !reverts(source, dropped))
            recreated.push([change, dropped]);
        } else if (!this.#empty.has(table) && !this.#added.has(key)) {
          if (!this.#isSeenTo(table, keyOf(change.column)))
            keepLatest(this.#dropped, key, source, MAX_USES);
        }
      }
    }
    return recreated;
  }

  #noteRows(reading: SqlReading): void {
    const { kind, verb, text } = reading;
    const table = reading.table?.toLowerCase() ?? '';
    const isSelect = /\bSELECT\b/i.test(text);
    if (text.length < MAX_USE_LENGTH && (isSelect || (kind === 'write' && verb !== 'INSERT')))
      keepLatest(this.#uses, reading, true, MAX_USES);
    if (kind !== 'write') return;
    // TypeORM writes a row when a migration ends, and deletes one after it drops a generated column.
    this.#dropped.clear();
    if (verb === 'INSERT') this.#empty.delete(table);
    for (const [key, own] of this.#added) if (own === table) this.#added.delete(key);
  }

  /** Whether its author has dealt with the values, as by copying them to put them back later. */
  #isSeenTo(table: string, column: string): boolean {
    return [...this.#uses.keys()].some(({ text }) => {
      const words: string[] = text.toLowerCase().match(/[\p{L}\p{N}_$]+/gu) ?? [];
      if (!words.includes(table.slice(table.lastIndexOf('.') + 1))) return false;
      return words.includes(column) || WHOLE_ROWS.test(text);
    });
  }
}

/** Finds a column that is dropped and added again, which is how TypeORM changes its type or length. */
export class RecreatedColumnDetector implements Listener {
  readonly wants = RAW | IN_TRANSACTION;
  readonly #tools: DetectorTools;
  readonly #changes = attachedValues<object, Changes>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  /** Not at its end: an ADD that fails leaves the column dropped on MySQL. */
  statementStarted(statement: StatementRecord): void {
    const { session, sql, call, database } = statement;
    let changes = this.#changes.get(session);
    if (changes === undefined) {
      if (!call.isSchemaWork && !ALTERS.test(sql)) return;
      this.#changes.set(session, (changes = new Changes(database.system)));
    }
    if (call.entity && !call.isSchemaWork) return;
    this.#report(changes.note(sql, statement.reading, { scope: call.scope, statement }), database);
  }

  schemaPlanned({ scope, database, statements }: SchemaPlanRecord): void {
    const changes = new Changes(database.system);
    for (const sql of statements)
      this.#report(changes.note(sql, readSql(sql, database.system), { scope }), database);
  }

  #report(recreated: [AddedColumn, Source][], database: DatabaseRecord): void {
    for (const [added, { scope, statement }] of recreated) {
      const [table, column] = [added.table.bare, added.column.bare];
      const entity = database.entityOfTable(table);
      // A plan has no line, and `synchronize` only that of `initialize()`.
      const property = entity?.findColumnWithDatabaseName(column)?.propertyPath;
      const owner = entity && property ? `, the column of ${entity.name}.${property}` : '';
      reportFinding(this.#tools, {
        kind: 'recreatedColumn',
        hint:
          `This loses every value of ${table}.${column}${owner}. ` +
          'Change the column in place, in a migration and in its down(), and not by synchronize. ' +
          alterInPlace(added, database.system),
        scope,
        statement,
        fields: { table, entity: entity?.name, columns: [column], dbTimeMs: 0 },
        size: 1,
      });
    }
  }
}
