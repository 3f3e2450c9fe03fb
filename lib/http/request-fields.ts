import type { Fields } from '../context/request-reader';

const OWN_KEYS = new Set(['requestId', 'method', 'route', '__proto__']);

/** Calls the `fields` option. `isLast` says that no middleware is left to set what it needs. */
export type ReadFields = (isLast: boolean) => Fields | undefined;

/** The `fields` of one request. They are taken anew at each read, as the user is known only later. */
export class RequestFields {
  /** The latest value that the option gave for each key. */
  readonly latest: Fields = {};
  readonly #changed: (key: string, value: unknown) => void;
  #read: ReadFields | undefined;

  constructor(read: ReadFields, changed: (key: string, value: unknown) => void) {
    this.#read = read;
    this.#changed = changed;
  }

  refresh(isLast: boolean): void {
    const read = this.#read;
    if (read === undefined) return;
    // The option may itself read the context.
    this.#read = undefined;
    const found = read(isLast);
    for (const key in found) {
      const value = found[key];
      if (value === undefined || value === this.latest[key] || OWN_KEYS.has(key)) continue;
      this.latest[key] = value;
      this.#changed(key, value);
    }
    if (!isLast) this.#read = read;
  }
}
