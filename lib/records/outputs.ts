import type { Context } from '@opentelemetry/api';
import { currentAmbient } from '../context/ambient';
import type { RequestReader } from '../context/request-reader';
import { Fault } from '../runtime/fault';
import type { CallerFinder } from '../caller/caller-finder';
import type {
  ConnectionRecord,
  MissRecord,
  OperationRecord,
  StatementRecord,
  TransactionRecord,
} from './database';

/** What a listener can be told, and the record that comes with it. */
export interface Events {
  statementStarted: StatementRecord;
  statementEnded: StatementRecord;
  missed: MissRecord;
  transactionStarted: TransactionRecord;
  transactionEnded: TransactionRecord;
  connectionAcquired: ConnectionRecord;
  connectionFailed: ConnectionRecord;
  connectionReleased: ConnectionRecord;
  /**
   * The DataSource was destroyed, or the listener was taken off it: let go of timers and callbacks.
   * More events follow if the DataSource is used again.
   */
  closed: undefined;
}

/** An output. One that joins or leaves in mid-statement sees only the end, or only the start. */
export type Listener = { [Name in keyof Events]?: (record: Events[Name]) => void } & {
  /** Whether it can do without the statements that run outside any unit of work or store. */
  readonly isForRequests?: boolean;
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
export function teller<Name extends keyof Events>(
  listeners: readonly Listener[],
  name: Name,
): Tell<Name> {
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

function statementTeller(
  listeners: readonly Listener[],
  name: 'statementStarted' | 'statementEnded',
): Tell<typeof name> {
  const all = teller(listeners, name);
  const some = teller(
    listeners.filter((listener) => !listener.isForRequests),
    name,
  );
  return (statement) => (statement.call.origin.hasContext ? all(statement) : some(statement));
}

/** All the outputs of one DataSource. */
export class Outputs {
  readonly tracer: Tracer | undefined;
  readonly listeners: readonly Listener[];
  readonly storeReaders: readonly RequestReader[];
  /** A function for each event, which tells the listeners. */
  readonly tell: { readonly [Name in keyof Events]: Tell<Name> };
  readonly #callerFinders: readonly CallerFinder[];

  /** @param tracer It must not throw. */
  constructor(tracer: Tracer | undefined, listeners: readonly Listener[], needs: readonly Needs[]) {
    this.tracer = tracer;
    this.listeners = listeners;
    this.storeReaders = [...new Set(needs.map(({ requests }) => requests))].filter(
      (reader) => reader.hasStore,
    );
    this.#callerFinders = [...new Set(needs.flatMap(({ callers }) => callers ?? []))];
    this.tell = {
      statementStarted: statementTeller(listeners, 'statementStarted'),
      statementEnded: statementTeller(listeners, 'statementEnded'),
      missed: teller(listeners, 'missed'),
      transactionStarted: teller(listeners, 'transactionStarted'),
      transactionEnded: teller(listeners, 'transactionEnded'),
      connectionAcquired: teller(listeners, 'connectionAcquired'),
      connectionFailed: teller(listeners, 'connectionFailed'),
      connectionReleased: teller(listeners, 'connectionReleased'),
      closed: teller(listeners, 'closed'),
    };
  }

  /** Those that will look for the caller of a call that starts now. `captureQueries` always does. */
  findersNow(): readonly CallerFinder[] {
    const own = this.#callerFinders;
    return own.length > 0 ? own : (currentAmbient()?.capture?.callerFinders ?? own);
  }
}
