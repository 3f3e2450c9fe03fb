import { describeFaultsWith } from '../runtime/fault';
import { fitsBytes, jsonBytes, MAX_UNIT_BYTES } from '../runtime/json-size';
import type { SqlReading } from '../sql/read-sql';
import { shortenSql } from '../sql/shorten-sql';
import { ApplicationFields } from './errors/application-fields';
import { MESSAGE_WITHHELD } from './errors/database-message';
import { describeError, type ErrorDescription } from './errors/describe-error';
import { rememberPasswords } from './errors/passwords';
import type { Query } from './query';
import { Redaction } from './values/redaction';
import type { JsonParameters } from './values/safe-value';
import { ShownValues } from './values/shown-values';

/** What an output may record of a statement. */
interface PrivacyOptions {
  /** Whose values are recorded: no statement's (the default), those of reads, or all. */
  readonly parameters?: 'none' | 'select' | 'all';
  /** Columns and keys whose values stay hidden even then, as well as the default ones. */
  readonly redact?: readonly (string | RegExp)[];
  /** Longer SQL is shortened. The default is 4096 characters. */
  readonly maxSqlLength?: number;
}

export const DEFAULT_MAX_SQL_LENGTH = 4096;

/** Printable ASCII takes at most this much in JSON, so only other text is cut for its bytes. */
const BYTES_PER_CHARACTER = 2;

/** One output's view of statements and errors: all that it records of them comes from here. */
export class Privacy {
  readonly #mode: NonNullable<PrivacyOptions['parameters']>;
  readonly #redaction: Redaction;
  readonly #maxLength: number;
  readonly #maxBytes: number;
  /** SQL up to this length is within both limits, whatever its characters. */
  readonly #safeLength: number;
  readonly #shortened = new WeakMap<SqlReading, string>();
  readonly #shown = new WeakMap<Query, ShownValues>();

  constructor({ parameters, redact, maxSqlLength }: PrivacyOptions = {}) {
    this.#mode = parameters ?? 'none';
    this.#redaction = new Redaction(redact);
    this.#maxLength = maxSqlLength ?? DEFAULT_MAX_SQL_LENGTH;
    this.#maxBytes = Math.max(this.#maxLength, DEFAULT_MAX_SQL_LENGTH) * BYTES_PER_CHARACTER;
    this.#safeLength = Math.min(this.#maxLength, this.#maxBytes / MAX_UNIT_BYTES);
  }

  /** The statement's text, within `maxSqlLength`, with `?` for each literal that stays hidden. */
  sql(query: Query): string {
    const { reading } = query;
    // Equal texts mean that there is no literal to show.
    if (this.#mode !== 'none' && query.sql !== reading.text) {
      const text = this.#shownValues(query)?.sql(this.#maxLength);
      if (text !== undefined) return this.#shorten(text, reading.table);
    }
    if (reading.text.length <= this.#safeLength) return reading.text;
    let text = this.#shortened.get(reading);
    if (text === undefined) {
      text = this.#shorten(reading.text, reading.table);
      this.#shortened.set(reading, text);
    }
    return text;
  }

  /** A bounded copy of the parameters. Undefined if there are none, or if they are not asked for. */
  parameters(query: Query): JsonParameters | undefined {
    if (query.parameters === undefined) return undefined;
    return this.#shownValues(query)?.parameters();
  }

  /**
   * Describes any thrown value. It never throws and never changes the error.
   *
   * @param query The statement that failed with this error, if there is one.
   */
  error(error: unknown, query?: Query): ErrorDescription {
    try {
      if (query !== undefined) rememberPasswords(query.database.secrets);
      return describeError(error, query, (failed) => this.#shownValues(failed));
    } catch {
      return { type: 'Error', message: MESSAGE_WITHHELD };
    }
  }

  /** The entries of the application's own fields, without the values of any database error. */
  fields(given: object): [key: string, value: unknown][] {
    return new ApplicationFields((error) => this.error(error), this.#redaction).of(given);
  }

  #shownValues(query: Query): ShownValues | undefined {
    if (this.#mode === 'none') return undefined;
    if (this.#mode === 'select' && query.reading.kind !== 'read') return undefined;
    let shown = this.#shown.get(query);
    if (shown === undefined) {
      rememberPasswords(query.database.secrets);
      try {
        shown = new ShownValues(query, this.#redaction);
      } catch {
        // The parameters are a Proxy that throws, so the driver has none to send either.
        return undefined;
      }
      this.#shown.set(query, shown);
    }
    return shown;
  }

  #shorten(whole: string, table: string | undefined): string {
    let text = shortenSql(whole, this.#maxLength, table);
    while (!fitsBytes(text, this.#maxBytes)) {
      const length = Math.floor((text.length * this.#maxBytes * 0.95) / jsonBytes(text));
      text = shortenSql(whole, length, table);
    }
    return text;
  }
}

/** For errors that are recorded where no logger's or subscriber's options apply. */
export const defaultPrivacy = new Privacy();

describeFaultsWith((error) => {
  const { type, message } = defaultPrivacy.error(error);
  return `${type}: ${message}`;
});
