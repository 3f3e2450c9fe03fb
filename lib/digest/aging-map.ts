/** A map in two generations, so that what has not been set for a while is found without a search. */
export class AgingMap<Value> {
  readonly #generationLength: number;
  readonly #expire: (value: Value) => void;
  #young = new Map<string, Value>();
  #old = new Map<string, Value>();
  #age = 0;

  constructor(generationLength: number, expire: (value: Value) => void) {
    this.#generationLength = generationLength;
    this.#expire = expire;
  }

  get(key: string): Value | undefined {
    return this.#young.get(key) ?? this.#old.get(key);
  }

  set(key: string, value: Value): void {
    this.#old.delete(key);
    this.#young.set(key, value);
  }

  delete(key: string): void {
    if (!this.#young.delete(key)) this.#old.delete(key);
  }

  /** Whether a new generation has begun. */
  age(by: number): boolean {
    if ((this.#age += by) < this.#generationLength) return false;
    for (const value of this.#old.values()) this.#expire(value);
    [this.#old, this.#young, this.#age] = [this.#young, new Map<string, Value>(), 0];
    return true;
  }

  entries(): [string, Value][] {
    return [...this.#old, ...this.#young];
  }
}
