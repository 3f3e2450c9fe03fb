import type { CallRecord, StatementRecord, TransactionRecord } from '../records/database';
import type { LateCallRecord } from '../records/late-call';
import type { Listener } from '../records/listener';
import { IN_CALLBACK } from '../records/traits';
import { attachedValues } from '../runtime/attached-values';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';

/** One call that runs beside the transaction in whose callback it was made. */
interface Escape {
  readonly transaction: TransactionRecord;
  statement: StatementRecord;
  dbTimeMs: number;
}

/** For each transaction. Beyond it, a write is reported by its first statement. */
const MAX_AWAITED = 100;

/** What to make the call on, given the transaction's `manager`. */
function receiverOf({ call: { entity, method, write }, database }: StatementRecord): string {
  if (method === 'query') return '`manager.query(sql, parameters)`';
  if (!entity || write?.isOfBuilder || /^(?:get|load|stream|execute)/.test(method)) {
    const builder = '`builder.setQueryRunner(manager.queryRunner)`';
    // TypeORM's own builders look the same from here.
    if (!entity || write) return builder;
    if (entity.treeType) return `${builder}, or \`manager.withRepository(repository)\` for a tree`;
    const mayBeLazy = method === 'getMany' || method === 'getOne';
    return mayBeLazy ? `${builder}; for a lazy relation, read its owner with \`manager\`` : builder;
  }
  const target = database.isDecorated(entity) ? entity.name : `'${entity.name}'`;
  const getter = entity.treeType ? 'getTreeRepository' : 'getRepository';
  return `\`manager.${getter}(${target})\`, or \`manager.withRepository(repository)\` for a custom one`;
}

function hintOf(statement: StatementRecord): string {
  const change =
    statement.call.isWrite || statement.reading.kind === 'write'
      ? 'It is then rolled back with the transaction'
      : "It then sees the transaction's writes";
  return (
    `Await this call, on the manager that transaction() gives its callback: ${receiverOf(statement)}. ` +
    `${change}, and needs no second connection.`
  );
}

/** Finds the calls in a callback of `transaction()` that do not use its connection. */
export class EscapedTransactionDetector implements Listener {
  readonly wants = IN_CALLBACK;
  readonly needsEnclosing = true;
  readonly #tools: DetectorTools;
  readonly #escapes = attachedValues<CallRecord, Escape | 'reported'>();
  /** The calls whose first write has yet to come. A `save` that changes nothing has none. */
  readonly #awaited = attachedValues<TransactionRecord, Set<Escape>>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  /** It has the right manager, and lacks only an `await`. */
  calledLate({ call }: LateCallRecord): void {
    this.#escapes.set(call, 'reported');
  }

  statementStarted(statement: StatementRecord): void {
    const { call, transaction: own } = statement;
    const transaction = call.enclosing;
    if (!transaction || own === transaction || own?.isExplicit) return;
    if (call.isSchemaWork || statement.isOfQueryCache) return;
    if (statement.isOnReplica || this.#escapes.get(call)) return;
    const escape = { transaction, statement, dbTimeMs: 0 };
    this.#escapes.set(call, escape);
    const awaited = this.#awaited.get(transaction) ?? new Set();
    this.#awaited.set(transaction, awaited);
    if (call.isWrite && awaited.size < MAX_AWAITED) awaited.add(escape);
  }

  statementEnded(statement: StatementRecord): void {
    const escape = statement.call.enclosing ? this.#escapes.get(statement.call) : undefined;
    if (escape === undefined || escape === 'reported') return;
    escape.dbTimeMs += statement.durationMs;
    if (statement.reading.kind === 'write') escape.statement = statement;
    else if (!statement.failure && this.#awaited.get(escape.transaction)?.has(escape)) return;
    this.#report(escape);
  }

  transactionEnded(transaction: TransactionRecord): void {
    for (const escape of this.#awaited.get(transaction) ?? []) {
      // One that nobody awaited may still be on its way to its write.
      if (escape.statement.call.lastStatement?.isEnded) this.#report(escape);
    }
  }

  #report(escape: Escape): void {
    const { transaction, statement, dbTimeMs } = escape;
    const { call } = statement;
    this.#escapes.set(call, 'reported');
    this.#awaited.get(transaction)?.delete(escape);
    reportFinding(this.#tools, {
      kind: 'escapedTransaction',
      hint: hintOf(statement),
      scope: call.scope,
      call,
      statement,
      fields: {
        transactionCaller: transaction.scope.caller(this.#tools.callers)?.location,
        dbTimeMs: roundMs(dbTimeMs),
      },
      size: 1,
    });
  }
}
