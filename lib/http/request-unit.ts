import type { Fields } from '../context/request-reader';
import { UnitOfWork } from '../context/unit';
import type { OpenedStore } from './opened-store';

const OWN_KEYS = new Set(['requestId', 'method', 'route', '__proto__']);

/** Calls the `fields` option. `isLast` says that no middleware is left to set what it needs. */
export type ReadFields = (isLast: boolean) => Fields | undefined;

/** A request's unit of work. Its fields are taken anew at each read, as the user is known only later. */
export class RequestUnit extends UnitOfWork {
  /** The latest value that the `fields` option gave for each key. */
  readonly fields: Fields = {};
  readonly #entry: OpenedStore | undefined;
  #readFields: ReadFields | undefined;

  constructor(values: Fields, entry: OpenedStore | undefined, readFields: ReadFields | undefined) {
    super(values);
    this.#entry = entry;
    this.#readFields = readFields;
    for (const key in values) entry?.set(key, values[key]);
  }

  override get values(): ReadonlyMap<string, unknown> {
    this.refresh();
    return super.values;
  }

  override get<Value = unknown>(key: string): Value | undefined {
    if (!OWN_KEYS.has(key)) this.refresh();
    return super.get(key);
  }

  override set(key: string, value: unknown): void {
    super.set(key, value);
    if (key !== '__proto__') this.#entry?.set(key, value);
  }

  override end(): void {
    this.refresh(true);
    super.end();
  }

  refresh(isLast = false): void {
    const read = this.#readFields;
    if (read === undefined) return;
    // The option may itself read the context.
    this.#readFields = undefined;
    const found = read(isLast);
    for (const key in found) {
      const value = found[key];
      if (value === undefined || value === this.fields[key] || OWN_KEYS.has(key)) continue;
      this.fields[key] = value;
      this.set(key, value);
    }
    if (!isLast) this.#readFields = read;
  }
}
