import { currentAmbient } from '../context/ambient';
import type { RequestReader } from '../context/request-reader';
import type { ScopeRules } from '../context/scope';
import type { UnitWatcher } from '../context/unit';
import { Fault } from '../runtime/fault';
import type { CallerFinder } from '../caller/caller-finder';
import type { Events, Listener, Tracer } from './listener';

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
