import type { EntityMetadata } from 'typeorm';
import type { StatementRecord, TransactionRecord } from '../../records/database';
import type { SingleRow, WriteRecord } from '../../records/write';
import { hashOfValue, readConditions } from '../../sql/conditions';
import { skipsLocked } from '../shared/skips-locked';
import type { Values } from './values';

/** What one call sent and touched, cascades included. A batch has to fit as many times this. */
export class Weight {
  parameters = 0;
  characters = 0;
  rowsOfOtherTables = 0;
  writes = 0;
}

/** SQL whose effect depends on the rows that were written before it. */
const HAS_SUBQUERY = /\(\s*SELECT\b/i;
const MAX_QUESTIONS = 100;

/** The transaction that the application opened around a statement. */
export function explicitTransaction({
  transaction,
}: StatementRecord): TransactionRecord | undefined {
  return transaction?.isExplicit ? transaction : undefined;
}

function lengthOf(value: unknown): number {
  return typeof value === 'string' || Buffer.isBuffer(value) ? value.length : 0;
}

/** The calls of one method, on one entity and from one line, that batches could replace. */
export class Series {
  readonly entity: EntityMetadata;
  readonly method: string;
  readonly write: WriteRecord;
  readonly transaction: TransactionRecord | undefined;
  /** For writes by a condition: those of the first. */
  readonly firstValues: (() => Values) | undefined;
  /** Which of the compared values is the key, and its property. */
  key: { readonly at: number; readonly path: string } | undefined;
  /** Whether each row gets values of its own. */
  hasOwnValues = false;
  /** The statement that its finding shows. Undefined until it is found. */
  shown: StatementRecord | undefined;
  count = 0;
  queries = 0;
  dbTimeMs = 0;
  /** How the calls wrote to the entity's own table. */
  readonly verbs = new Set<string>();
  readonly heaviest = new Weight();
  /** Hashes of the keys of its first rows. */
  readonly keys = new Set<number>();
  /** What an `upsert` overwrites. It is noted at once, since TypeORM then adds to the row. */
  overwritten: readonly string[] | undefined;
  readsFirst = false;
  opensTransactions = false;
  hasCascades = false;
  hasFailed = false;
  /** Whether other statements used its table between two of its calls. */
  sharesTable = false;
  /** Whether other entities were written between two of its calls, perhaps with its ids. */
  hasOtherWrites = false;
  /** Whether calls with other values followed, once it was found. */
  hasOtherValues = false;
  /** Whether a batch would not do what its first calls did. */
  isRuledOut = false;
  readonly #rows: SingleRow[] = [];
  #references = 0;
  #questions: Set<number> | undefined;

  constructor(
    first: StatementRecord,
    entity: EntityMetadata,
    write: WriteRecord,
    firstValues?: () => Values,
  ) {
    this.entity = entity;
    this.method = first.call.method;
    this.write = write;
    this.transaction = explicitTransaction(first);
    this.firstValues = firstValues;
  }

  /** Whether it may yet become a finding. */
  get isCandidate(): boolean {
    return !this.shown && !this.isRuledOut && !this.hasFailed;
  }

  /** In a list, a second write of a row is lost or is an error. */
  addKey(hash: number | undefined): void {
    if (hash === undefined || !this.isCandidate) return;
    this.isRuledOut = this.keys.has(hash);
    this.keys.add(hash);
  }

  addRow(row: SingleRow): void {
    if (!this.isCandidate) return;
    this.addKey(row.keyHash);
    // One match may be chance: the same `userId` on every row equals some row's id.
    if (this.verbs.has('INSERT') && row.refersTo(this.#rows) && ++this.#references > 1)
      this.isRuledOut = true;
    this.#rows.push(row);
    if (this.method !== 'upsert') return;
    // An upsert of a list overwrites, in every row, each column that any of them sets.
    const { overwritten } = row;
    this.overwritten ??= overwritten;
    if (String(overwritten) !== String(this.overwritten)) this.isRuledOut = true;
  }

  /** @param weight That of the statement's call so far. */
  addStatement(statement: StatementRecord, weight: Weight): void {
    const { reading, position, parameters, rows = 0, sql } = statement;
    const isOwnTable = statement.entity === this.entity;
    this.queries += 1;
    this.dbTimeMs += statement.durationMs;
    if (reading.kind === 'transaction') this.opensTransactions = true;
    else if (reading.kind === 'read') this.readsFirst ||= position === 0;
    else if (isOwnTable) this.verbs.add(reading.verb ?? '');
    if (reading.kind === 'write' && (++weight.writes > 1 || !isOwnTable)) this.hasCascades = true;
    if (reading.kind === 'write' && HAS_SUBQUERY.test(sql)) this.isRuledOut = true;

    for (const value of Array.isArray(parameters) ? parameters : []) {
      weight.parameters += 1;
      weight.characters += lengthOf(value);
    }
    if (!isOwnTable) weight.rowsOfOtherTables += rows;
    const { heaviest } = this;
    heaviest.parameters = Math.max(heaviest.parameters, weight.parameters);
    heaviest.characters = Math.max(heaviest.characters, weight.characters);
    heaviest.rowsOfOtherTables = Math.max(heaviest.rowsOfOtherTables, weight.rowsOfOtherTables);
  }

  /** Takes a statement of another call. True if the writes so far cannot be put off until after it. */
  isEndedBy(statement: StatementRecord): boolean {
    const { call, reading, sql, parameters, database } = statement;
    // Each row has a transaction or a savepoint of its own, or one is being tried again.
    if (reading.kind === 'transaction')
      return !call.isWrite && explicitTransaction(statement) === this.transaction;
    if (skipsLocked(sql)) return true;
    this.hasOtherWrites ||= reading.kind === 'write' && call.entity !== this.entity;
    if (call.method === this.method) return false;
    const { tablePath } = this.entity;
    // The summary also has the tables of joins and subqueries.
    this.sharesTable ||= reading.summary?.split(' ').includes(tablePath) ?? false;
    if (reading.table !== tablePath) return false;
    this.sharesTable = true;
    if (call.isWrite || statement.position > 0) return false;
    // A loop that asks the same again drains a queue. Without its writes it would never end.
    const { list } = readConditions(sql, parameters, database.system);
    const keys = list.filter(({ role, isInWhere }) => role === 'key' && isInWhere);
    const question = hashOfValue([reading.fingerprint, ...keys.map(({ hash }) => hash)]);
    const asked = (this.#questions ??= new Set());
    return asked.has(question) || asked.add(question).size > MAX_QUESTIONS;
  }
}
