import type { Context } from '@opentelemetry/api';
import { currentAmbient } from '../context/ambient';
import type { RequestReader } from '../context/request-reader';
import type { ScopeRules } from '../context/scope';
import type { Unit, UnitWatcher } from '../context/unit';
import { Fault } from '../runtime/fault';
import type { CallerFinder } from '../caller/caller-finder';
import type {
  ConnectionRecord,
  MissRecord,
  OperationRecord,
  StatementRecord,
  TransactionRecord,
} from './database';
import type { FindingRecord } from './finding';
import type { ReadRecord } from './read';
import type { PlanRecord } from './plan';
import type { RequestRecord } from './request';

/** What a listener can be told, and the record that comes with it. */
export interface Events {
  statementStarted: StatementRecord;
  statementEnded: StatementRecord;
  readEnded: ReadRecord;
  missed: MissRecord;
  transactionStarted: TransactionRecord;
  transactionEnded: TransactionRecord;
  connectionRequested: ConnectionRecord;
  connectionAcquired: ConnectionRecord;
  connectionFailed: ConnectionRecord;
  connectionReleased: ConnectionRecord;
  /** A unit in which the DataSource ran a statement is no longer open. */
  unitEnded: Unit;
  requestEnded: RequestRecord;
  findingStarted: FindingRecord;
  /** Its figures are final. */
  findingEnded: FindingRecord;
  /** It comes after the statement has ended, and often after its unit has. */
  planned: PlanRecord;
  /**
   * The DataSource was destroyed, or the listener was taken off it: let go of timers and callbacks.
   * More events follow if the DataSource is used again.
   */
  closed: undefined;
}

/** An output. One that joins or leaves in mid-statement sees only the end, or only the start. */
export type Listener = { [Name in keyof Events]?: (record: Events[Name]) => void } & {
  /** Whether it can do without the statements that run outside any unit of work. */
  readonly needsUnit?: boolean;
  /** Whether it reads `enclosing`, for which the callbacks of `transaction()` have to be followed. */
  readonly needsEnclosing?: boolean;
};

/** An open span. */
export interface Trace {
  /** The context for what runs inside it. */
  readonly context: Context;
  /** Called once, when the record is complete. */
  end(): void;
}

/** The output that goes first, because the others and the driver run in the context that it gives. */
export interface Tracer {
  /** Whether there is an SDK to take spans. */
  readonly isActive: boolean;
  /** Which calls `startOperation` is asked about. */
  readonly operations: 'writes' | 'all' | 'none';
  startStatement(statement: StatementRecord, parent: Context): Trace | undefined;
  startOperation(operation: OperationRecord, parent: Context): Trace | undefined;
  startTransaction(transaction: TransactionRecord, parent: Context): Trace | undefined;
  /** The SQL to send. The statement's `traceContext` is set by now. */
  sqlToSend(statement: StatementRecord): string;
}

/** The outputs of one HTTP entry point. Neither method throws. */
export interface RequestOutputs {
  startRequest(request: RequestRecord, active: Context): Trace;
  requestEnded(request: RequestRecord): void;
}

/** What an output needs to have taken when a call starts. */
export interface Needs {
  readonly requests: RequestReader;
  readonly callers: CallerFinder | undefined;
}

type Tell<Name extends keyof Events> = (record: Events[Name]) => void;

const listenerFaults = new WeakMap<Listener, Fault>();

function faultOf(listener: Listener): Fault {
  const fault =
    listenerFaults.get(listener) ?? new Fault(`The ${listener.constructor.name} output`);
  listenerFaults.set(listener, fault);
  return fault;
}

/** Tells all that listen for this event. A throw reaches neither the query nor the other listeners. */
function teller<Name extends keyof Events>(listeners: readonly Listener[], name: Name): Tell<Name> {
  const chosen = listeners.flatMap((listener) => {
    const method = listener[name] as Tell<Name> | undefined;
    return method ? { tell: method.bind(listener), fault: faultOf(listener) } : [];
  });
  return (record) => {
    for (const { tell, fault } of chosen) {
      try {
        tell(record);
      } catch (error) {
        fault.report(error);
      }
    }
  };
}

/** A function for each event, which tells the listeners. */
export type Tellers = { readonly [Name in keyof Events]: Tell<Name> };

export function tellers(listeners: readonly Listener[]): Tellers {
  return {
    statementStarted: teller(listeners, 'statementStarted'),
    statementEnded: teller(listeners, 'statementEnded'),
    readEnded: teller(listeners, 'readEnded'),
    missed: teller(listeners, 'missed'),
    transactionStarted: teller(listeners, 'transactionStarted'),
    transactionEnded: teller(listeners, 'transactionEnded'),
    connectionRequested: teller(listeners, 'connectionRequested'),
    connectionAcquired: teller(listeners, 'connectionAcquired'),
    connectionFailed: teller(listeners, 'connectionFailed'),
    connectionReleased: teller(listeners, 'connectionReleased'),
    unitEnded: teller(listeners, 'unitEnded'),
    requestEnded: teller(listeners, 'requestEnded'),
    findingStarted: teller(listeners, 'findingStarted'),
    findingEnded: teller(listeners, 'findingEnded'),
    planned: teller(listeners, 'planned'),
    closed: teller(listeners, 'closed'),
  };
}

/** All the outputs of one DataSource. */
export class Outputs implements ScopeRules {
  readonly tracer: Tracer | undefined;
  readonly listeners: readonly Listener[];
  readonly storeReaders: readonly RequestReader[];
  readonly detectsRequests: boolean;
  readonly hearsReads: boolean;
  readonly needsEnclosing: boolean;
  readonly tell: Tellers;
  readonly #callerFinders: readonly CallerFinder[];

  /** @param tracer It must not throw. */
  constructor(
    tracer: Tracer | undefined,
    listeners: readonly Listener[],
    needs: readonly Needs[],
    detectsRequests: boolean,
  ) {
    this.tracer = tracer;
    this.listeners = listeners;
    this.storeReaders = [...new Set(needs.map(({ requests }) => requests))].filter(
      (reader) => reader.hasStore,
    );
    this.detectsRequests = detectsRequests;
    this.hearsReads = listeners.some((listener) => listener.readEnded);
    this.needsEnclosing = listeners.some((listener) => listener.needsEnclosing);
    this.#callerFinders = [...new Set(needs.flatMap(({ callers }) => callers ?? []))];
    const all = tellers(listeners);
    const outsideUnits = tellers(listeners.filter((listener) => !listener.needsUnit));
    const watcher: UnitWatcher = all;
    this.tell = {
      ...all,
      statementStarted(statement) {
        const { units } = statement.call.scope;
        for (const unit of units) unit.watch(watcher);
        (units.length > 0 ? all : outsideUnits).statementStarted(statement);
      },
      statementEnded: (statement) =>
        (statement.call.scope.unit ? all : outsideUnits).statementEnded(statement),
    };
  }

  /** Those that will look for the caller of a call that starts now. `captureQueries` always does. */
  findersNow(): readonly CallerFinder[] {
    const own = this.#callerFinders;
    return own.length > 0 ? own : (currentAmbient().witness?.callerFinders ?? own);
  }
}
