import { randomBytes } from 'node:crypto';
import type { Unit } from '../context/unit';
import { Allowance } from '../runtime/allowance';
import { OTHER } from '../runtime/other';
import { StatementTally, type Measured } from './statement-tally';

const MAX_QUERIES = 2000;
const MAX_ROUTES = 1000;
/** A client can choose the operation. */
const MAX_OPERATIONS = 200;
const MAX_WAITING = 100;

type Query = {
  readonly sql: string;
  readonly table: string | undefined;
  readonly fingerprint: string;
  readonly caller: string | undefined;
  readonly queryCache?: true | undefined;
};

type Route = {
  readonly method?: string | undefined;
  readonly route?: string | undefined;
  readonly operation?: string | undefined;
};

interface CountedStatement extends Measured {
  readonly query: Query;
  /** Whether its table is an entity's or it has none. Other tables can have made-up names. */
  readonly comesFirst: boolean;
  /** The unit that names its route. */
  readonly unit: Unit | undefined;
}

interface QueryTotal {
  readonly query: Query;
  readonly route: Route;
  readonly tally: StatementTally;
}

type RouteTotal = Route & { requests: number; queries: number; maxQueries: number };

const OTHER_QUERY: Query = { sql: OTHER, table: undefined, fingerprint: OTHER, caller: undefined };

const keyOf = ({ method, route, operation }: Route): string => `${method} ${route} ${operation}`;

/** What ran in one period, by fingerprint, caller and route. */
export class QueryTotals {
  /** Unlike that of any other period, in any process. */
  readonly id = randomBytes(8).toString('hex');
  readonly startedAt = performance.now();
  readonly #queries = new Map<string, QueryTotal>();
  readonly #routes = new Map<string, RouteTotal>();
  readonly #queryKeys = new Allowance(MAX_QUERIES);
  readonly #routeKeys = new Allowance(MAX_ROUTES);
  readonly #operations = new Allowance(MAX_OPERATIONS);
  /** A middleware's statements run before the route is known, so a unit's are added at its end. */
  readonly #waiting = new Map<Unit, CountedStatement[]>();

  /** @param open The open unit that it is a part of. */
  addStatement(statement: CountedStatement, open: Unit | undefined): void {
    if (open === undefined) return this.#count(statement);
    const waiting = this.#waiting.get(open);
    if (waiting === undefined) this.#waiting.set(open, [statement]);
    else if (waiting.push(statement) === MAX_WAITING) this.settle(open);
  }

  settle(unit: Unit): void {
    for (const statement of this.#waiting.get(unit) ?? []) this.#count(statement);
    this.#waiting.delete(unit);
  }

  /** @param soFar All that the unit has run, these statements included. */
  addToRoute(unit: Unit, queries: number, soFar: number): void {
    const own = this.#routeOf(unit);
    const route = this.#routeKeys.admits(keyOf(own)) ? own : { route: OTHER };
    const key = keyOf(route);
    const total = this.#routes.get(key) ?? { ...route, requests: 0, queries: 0, maxQueries: 0 };
    this.#routes.set(key, total);
    if (queries === soFar) total.requests += 1;
    total.queries += queries;
    total.maxQueries = Math.max(total.maxQueries, soFar);
  }

  end(): { readonly queries: Iterable<QueryTotal>; readonly routes: Iterable<RouteTotal> } {
    for (const unit of this.#waiting.keys()) this.settle(unit);
    return { queries: this.#queries.values(), routes: this.#routes.values() };
  }

  #routeOf(unit: Unit | undefined): Route {
    const route = unit?.route;
    let operation = unit?.operation;
    if (operation !== undefined && !this.#operations.admits(operation)) operation = OTHER;
    return { method: route === undefined ? undefined : unit?.method, route, operation };
  }

  #count(statement: CountedStatement): void {
    let { query } = statement;
    let route = this.#routeOf(statement.unit);
    let key = `${query.fingerprint} ${query.caller} ${keyOf(route)}`;
    if (!this.#queryKeys.admits(key, () => statement.comesFirst)) {
      [key, query, route] = [OTHER, OTHER_QUERY, {}];
    }
    let total = this.#queries.get(key);
    if (total === undefined)
      this.#queries.set(key, (total = { query, route, tally: new StatementTally() }));
    total.tally.add(statement);
  }
}
