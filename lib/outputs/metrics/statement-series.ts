import type { Attributes } from '@opentelemetry/api';
import type { DatabaseRecord, Server, StatementRecord } from '../../records/database';
import type { TelemetryOptions } from '../conventions/telemetry-options';
import { databaseAttributes, errorAttributes } from '../conventions/database-attributes';
import type { SqlReading } from '../../sql/read-sql';

/** What the conventions put in place of a value that there is no room for. */
const OTHER = '_OTHER';
const SUMMARY = 'db.query.summary';

/** Admits the first so many distinct values, and those ever after. */
class Allowance {
  readonly #values = new Set<string>();
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  admits(value: string): boolean {
    if (this.#values.size < this.#limit) this.#values.add(value);
    return this.#values.has(value);
  }
}

/**
 * The attributes of a statement's measurements. Table names and error codes can be made up at run
 * time, so both are rationed: one server's series stay below the SDK's own limit of 2,000, beyond
 * which it drops every attribute.
 */
export class StatementSeries {
  readonly #database: DatabaseRecord;
  readonly #options: TelemetryOptions;
  readonly #summaries = new Allowance(1000);
  /** Migrations run first, and must not use up the application's share. */
  readonly #schemaSummaries = new Allowance(100);
  readonly #errors = new Allowance(50);
  readonly #errorsBySummary = new Allowance(500);
  readonly #known = new Map<Server, WeakMap<SqlReading, Attributes>>();

  constructor(database: DatabaseRecord, options: TelemetryOptions) {
    this.#database = database;
    this.#options = options;
  }

  /** For a statement that succeeded. */
  of({ server, reading, call }: StatementRecord): Attributes {
    if (call.isSchemaWork) return this.#create(server, reading, this.#schemaSummaries);
    let known = this.#known.get(server);
    if (known === undefined) this.#known.set(server, (known = new WeakMap()));
    let attributes = known.get(reading);
    if (attributes === undefined) {
      attributes = this.#create(server, reading, this.#summaries);
      known.set(reading, attributes);
    }
    return attributes;
  }

  /** @param isFailure False for an ignored error, which has its status code but no `error.type`. */
  ofError(statement: StatementRecord, error: unknown, isFailure: boolean): Attributes {
    const codes = errorAttributes(error);
    if (!isFailure) delete codes['error.type'];
    if (!this.#errors.admits(JSON.stringify(codes))) for (const key in codes) codes[key] = OTHER;
    const attributes = { ...this.of(statement), ...codes };
    const series = JSON.stringify([attributes[SUMMARY], codes]);
    if (!this.#errorsBySummary.admits(series)) attributes[SUMMARY] = OTHER;
    return attributes;
  }

  #create(server: Server, { summary }: SqlReading, allowance: Allowance): Attributes {
    const attributes = databaseAttributes(this.#database, server, this.#options);
    if (summary !== '') attributes[SUMMARY] = allowance.admits(summary) ? summary : OTHER;
    return attributes;
  }
}
