// Not the global, which a test's fake timers replace.
import { setImmediate } from 'node:timers/promises';
import { errorType } from '../privacy/errors/error-code';
import { shownPlan, type NamedTable } from '../privacy/plans/shown-plan';
import type { PlanStep } from '../privacy/plans/step';
import type { DatabaseRecord, PlanLimits, StatementRecord } from '../records/database';
import { Obstacle } from '../records/plan';
import { Allowance } from '../runtime/allowance';
import { Fault, warn } from '../runtime/fault';
import { outsideRequests } from '../runtime/outside-requests';
import { Adviser, sourceOf } from './advice/adviser';
import { missingIndex, type MissingIndex } from './advice/hint';
import { PLANNERS } from './planners/planners';
import { readSources, type Source } from './reading/sources';
import { readTokens } from './reading/tokens';

interface Terms extends PlanLimits {
  /** Whether to look for a missing index. */
  readonly advises: boolean;
}

interface Explanation {
  /** Whether it came as far as the database. */
  wasAsked: boolean;
  plan?: PlanStep;
  missingIndexes?: readonly MissingIndex[];
}

const VERBS = new Set(['SELECT', 'UPDATE', 'DELETE']);
/** Reading more would hold the event loop up. */
const MAX_SQL_LENGTH = 262_144;
const MAX_CAUSES = 20;

const NO_DRIVER =
  'The "explain" option does nothing with this driver. It needs PostgreSQL, MySQL, MariaDB or SQLite.';
const OTHER_SESSION =
  '"explain" gives no plan or advice for a table that is named without its schema, because this ' +
  'DataSource has changed its search_path, role or database, and plans come from another connection.';

/** Whether it is of a kind that can have a plan. This is cheap, and is asked of every statement. */
export function isPlannable({
  call,
  database,
  isOfQueryCache,
  reading,
  sql,
}: StatementRecord): boolean {
  // What runs while a DataSource connects is TypeORM's own, and so are the query cache's statements.
  const isApplications =
    !call.isSchemaWork && !isOfQueryCache && database.connector?.isOpen !== false;
  return isApplications && sql.length <= MAX_SQL_LENGTH && VERBS.has(reading.verb);
}

function named(source: Source | undefined): NamedTable | undefined {
  if (!source) return undefined;
  const columns = [...source.filters, ...source.links].map(({ column }) => column);
  return { table: source.name.at(-1) ?? '', columns: [...new Set(columns)] };
}

const explainers = new WeakMap<DatabaseRecord, Explainer>();

/** Gets the plans of one DataSource, one at a time, so that it never holds two connections. */
export class Explainer {
  readonly #causes = new Allowance(MAX_CAUSES);
  #last: Promise<unknown> = Promise.resolve();

  static of(database: DatabaseRecord): Explainer {
    const explainer = explainers.get(database) ?? new Explainer();
    explainers.set(database, explainer);
    return explainer;
  }

  /** Never rejects. */
  explain(statement: StatementRecord, parameters: unknown, terms: Terms): Promise<Explanation> {
    // A connection that is opened for this would keep the request's context for good.
    return outsideRequests(() => {
      const explained = this.#last.then(async () => {
        // By then the application's call has returned.
        await setImmediate();
        const explanation: Explanation = { wasAsked: false };
        await this.#fill(explanation, statement, parameters, terms).catch((error) =>
          this.#report(error, statement, explanation),
        );
        return explanation;
      });
      this.#last = explained.then(() => undefined);
      return explained;
    });
  }

  /** A plan that has come stays, even if the advice then fails. */
  async #fill(
    result: Explanation,
    statement: StatementRecord,
    parameters: unknown,
    terms: Terms,
  ): Promise<void> {
    const { database, server, sql, reading } = statement;
    const { connector, system } = database;
    const planner = PLANNERS.get(system);
    if (!connector || !planner) throw new Obstacle(NO_DRIVER);
    if (!connector.isOpen) return;
    const tokens = readTokens(sql, parameters, system);
    if (!tokens || !planner.mayExplain({ sql, parameters, reading, database }, tokens)) return;
    const sources = readSources(tokens, planner.reducesJoinChains);
    if (connector.hasChangedNames && sources.some(({ name }) => name.length === 1)) {
      throw new Obstacle(OTHER_SESSION);
    }

    result.wasAsked = true;
    await connector.use(server, terms, async (connection) => {
      await planner.protect(connection, terms.timeoutMs);
      const steps = await planner.explain(connection, sql, parameters, sources);
      if (!steps) return;
      result.plan = shownPlan(steps, (step) => named(sourceOf(step, sources)));
      if (!terms.advises) return;
      const advice = await new Adviser(connection, planner, steps).advise(sources);
      result.missingIndexes = advice.map((each) => missingIndex(each, database, planner));
    });
  }

  #report(error: unknown, { database, reading }: StatementRecord, { plan }: Explanation): void {
    if (error instanceof Obstacle) {
      if (this.#isNews(error.message)) warn(error.message);
    } else if (database.connector?.isOpen && this.#isNews(errorType(error))) {
      const work = plan ? 'Looking for a missing index for' : 'Explaining';
      new Fault(`${work} the statement with fingerprint ${reading.fingerprint}`).report(error);
    }
  }

  #isNews(cause: string): boolean {
    return !this.#causes.has(cause) && this.#causes.admits(cause);
  }
}
