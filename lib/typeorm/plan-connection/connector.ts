import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import type { DataSource } from 'typeorm';
import { untraced } from '../../context/server-span';
import type {
  Connector,
  PlanConnection,
  PlanLimits,
  Server,
  StatementRecord,
} from '../../records/database';
import { Obstacle } from '../../records/plan';
import { driverOf } from '../internals';
import type { LimitFacts, Opener, Pool } from './opener';
import { holdLastPlace, placesClaimed } from './room';
import { beginsTransaction, changesNames } from './session';
import { PlanTimeout, Visit } from './visit';

type Work = (connection: PlanConnection) => Promise<void>;

/** The SDK starts no span here, so an instrumentation of the driver shows none of these statements. */
const UNTRACED = untraced(ROOT_CONTEXT);

const NO_ROOM =
  '"explain" has stopped: the limit on connections, of the role or the server, leaves no room for ' +
  'one beyond the pool. Raise that limit, or make the pool smaller.';

const NO_ANSWER =
  '"explain" has stopped: its first connection did not tell the limit on connections within timeoutMs. ' +
  'Raise that option.';

/** Goes straight to the driver, so that neither TypeORM's logger nor any subscriber hears of it. */
export class PlanConnector implements Connector {
  hasChangedNames = false;
  /** On SQLite, whether the latest statement opened a transaction. */
  hasJustBegun = false;
  readonly #dataSource: DataSource;
  readonly #opener: Opener;
  readonly #pools: () => Pool[];
  /** By a pool's handle, once its server has been asked for room: why it gets no more plans, if so. */
  readonly #obstacles = new WeakMap<object, string | undefined>();
  #visit: Visit | undefined;
  #isDestroying = false;

  constructor(dataSource: DataSource, opener: Opener, pools: () => Pool[]) {
    this.#dataSource = dataSource;
    this.#opener = opener;
    this.#pools = pools;
  }

  get isOpen(): boolean {
    return this.#dataSource.isInitialized && !this.#isDestroying;
  }

  /** Hears of raw SQL and of transactions even with `explain` off, since a test can ask for plans long after its set-up. */
  note(statement: StatementRecord): void {
    if (this.#opener.limits) this.hasChangedNames ||= changesNames(statement);
    else this.hasJustBegun = beginsTransaction(statement);
  }

  use(server: Server, terms: PlanLimits, work: Work): Promise<void> {
    const visit = (this.#visit = new Visit(terms));
    const { limits } = this.#opener;
    return context.with(UNTRACED, () =>
      limits ? this.#useOwn(visit, server, limits, work) : this.#useShared(visit, work),
    );
  }

  startDestroying(): void {
    this.#isDestroying = true;
    this.#visit?.stop();
  }

  endDestroying(): void {
    this.#isDestroying = this.hasChangedNames = this.hasJustBegun = false;
  }

  #useShared(visit: Visit, work: Work): Promise<void> {
    const driver = driverOf(this.#dataSource);
    visit.connect(() => this.#opener.open(driver.databaseConnection as object, driver));
    const query: PlanConnection['query'] = async (sql, parameters) => {
      // A transaction's first read fixes what it sees. Were that ours, its first write could fail.
      while (this.hasJustBegun) await visit.pause();
      return visit.query(sql, parameters);
    };
    return visit.run(() => work({ query }));
  }

  async #useOwn(visit: Visit, server: Server, limits: LimitFacts, work: Work): Promise<void> {
    const all = this.#pools();
    const { handle } =
      (all.length === 1 ? all[0] : all.find((each) => each.server === server)) ?? {};
    if (!handle) throw new Error('the pool of its server is not known');
    const obstacle = this.#obstacles.get(handle);
    if (obstacle) throw new Obstacle(obstacle);
    const rivals = (): Pool[] =>
      this.#pools().filter(
        (each) =>
          each.handle === handle ||
          (each.server.address === server.address && each.server.port === server.port),
      );
    // While a pool grows, nobody knows whether the server has counted its new connection.
    const isGrowing = (): boolean => rivals().some((each) => limits.isGrowing(each.handle));
    const isFirst = !this.#obstacles.has(handle);
    const holds = isFirst
      ? rivals().map((each) => holdLastPlace(each.handle, limits.acquire, rivals))
      : [];
    const release = (): void => holds.forEach((end) => end());
    const numberOf = async (sql: string, column: string): Promise<number> =>
      Number((await visit.query(sql))[0]?.[column]);
    const hasRoom = async (): Promise<boolean> => {
      for (; ; await visit.pause()) {
        if (isGrowing()) continue;
        const claimed = placesClaimed(rivals());
        const free = await limits.freePlaces(numberOf);
        if (!isGrowing() && claimed === placesClaimed(rivals())) return free >= claimed;
      }
    };
    try {
      await visit.run(async () => {
        while (isFirst && isGrowing() && placesClaimed(rivals()) === 0) await visit.pause();
        visit.connect(() => this.#opener.open(handle, driverOf(this.#dataSource)));
        const isFit = await hasRoom().catch((error: NodeJS.ErrnoException) => {
          if (limits.isRefusal(error)) return false;
          throw error;
        });
        this.#obstacles.set(handle, isFit ? undefined : NO_ROOM);
        if (!isFit) throw new Obstacle(NO_ROOM);
        release();
        await work(visit);
      });
    } catch (error) {
      // Each further try would keep a call waiting for as long.
      if (!(error instanceof PlanTimeout) || this.#obstacles.has(handle)) throw error;
      this.#obstacles.set(handle, NO_ANSWER);
      throw new Obstacle(NO_ANSWER);
    } finally {
      release();
    }
  }
}
