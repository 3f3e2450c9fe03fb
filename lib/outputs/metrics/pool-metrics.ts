import type { Attributes } from '@opentelemetry/api';
import type { Listener } from '../../records/listener';
import type { ConnectionRecord, DatabaseRecord, Server } from '../../records/database';
import type { TelemetryOptions } from '../conventions/telemetry-options';
import type { CurrentInstruments, Instruments } from './instruments';
import type { PoolGauges, PoolReading, PoolSource } from './pool-gauges';
import { claimPoolName, releasePoolName } from './pool-names';
import { withOtherValues } from './series-limits';

const POOL_NAME = 'db.client.connection.pool.name';

/** Records the `db.client.connection.*` metrics of one DataSource. */
export class PoolMetrics implements Listener, PoolSource {
  readonly wants: number;
  readonly #instruments: CurrentInstruments;
  readonly #options: TelemetryOptions;
  readonly #database: DatabaseRecord;
  readonly #self = new WeakRef(this);
  readonly #attributesOfServer = new Map<Server, Attributes>();
  #gauges: PoolGauges | undefined;

  constructor(
    instruments: CurrentInstruments,
    options: TelemetryOptions,
    database: DatabaseRecord,
  ) {
    this.wants = instruments.wants;
    this.#instruments = instruments;
    this.#options = options;
    this.#database = database;
    this.#join();
  }

  connectionAcquired({ server, startedAt, answeredAt, scope }: ConnectionRecord): void {
    const seconds = (answeredAt - startedAt) / 1000;
    this.#join()?.waitTime.record(seconds, this.#attributesOf(server), scope.traceContext);
  }

  connectionFailed({ server, isTimedOut, scope }: ConnectionRecord): void {
    const instruments = this.#join();
    if (isTimedOut) instruments?.timeouts.add(1, this.#attributesOf(server), scope.traceContext);
  }

  connectionReleased({ server, answeredAt, releasedAt, scope }: ConnectionRecord): void {
    const seconds = ((releasedAt ?? answeredAt) - answeredAt) / 1000;
    this.#join()?.useTime.record(seconds, this.#attributesOf(server), scope.traceContext);
  }

  closed(): void {
    this.#leave();
  }

  readPools(): PoolReading[] {
    return this.#database
      .pools()
      .map(({ server, ...counts }) => ({ attributes: this.#attributesOf(server), ...counts }));
  }

  /** The current instruments, whose gauges then read this DataSource. Undefined without a pool. */
  #join(): Instruments | undefined {
    const instruments = this.#instruments.get();
    if (instruments?.gauges === this.#gauges) return instruments;
    this.#leave();
    // In the midst of `initialize()` the schema is not known yet, and so neither is the pool's name.
    if (instruments === undefined || this.#database.pools().length === 0) return undefined;
    this.#gauges = instruments.gauges;
    this.#gauges.add(this.#self);
    return instruments;
  }

  #leave(): void {
    this.#gauges?.delete(this.#self);
    this.#gauges = undefined;
    for (const attributes of this.#attributesOfServer.values()) {
      releasePoolName(attributes[POOL_NAME] as string);
    }
    this.#attributesOfServer.clear();
  }

  #attributesOf(server: Server): Attributes {
    let attributes = this.#attributesOfServer.get(server);
    if (attributes === undefined) {
      const { attributes: constants, dbName: namespace = server.namespace } = this.#options;
      const name = claimPoolName({ ...server, namespace }, this.#self);
      attributes = { ...constants, [POOL_NAME]: name };
      if (!this.#instruments.get()?.limits.pools.admits(JSON.stringify(attributes))) {
        releasePoolName(name);
        attributes = withOtherValues(attributes);
      }
      this.#attributesOfServer.set(server, attributes);
    }
    return attributes;
  }
}
