import { codeAt, isDigit } from './characters';
import type { Tokenizer } from './tokenizer';

const ZERO = 0x30;

/** The index in a list of parameters for `$1`, `:1` or `?1`. SQL Server's count from `@0`. */
export function parameterIndex(placeholder: string): number | undefined {
  if (!isDigit(codeAt(placeholder, 1))) return undefined;
  let number = 0;
  for (let at = 1; at < placeholder.length; at += 1)
    number = number * 10 + codeAt(placeholder, at) - ZERO;
  return placeholder[0] === '@' ? number : number - 1;
}

/** Pairs a statement's placeholders with its parameters. */
export class Placeholders {
  readonly #parameters: unknown;
  #indexByName: Map<string, number> | undefined;
  #count = 0;
  #text = '';
  #index = -1;

  constructor(parameters: unknown) {
    this.#parameters = parameters;
  }

  /** What the last placeholder stands for; undefined if that is missing, or its getter throws. */
  get parameter(): unknown {
    try {
      const given = this.#parameters;
      const list: unknown[] = Array.isArray(given) ? given : [given];
      // better-sqlite3 takes the named values as an object in the list.
      const named = this.#indexByName?.has(this.#text) || list !== given ? list.at(-1) : undefined;
      if (this.#text === '?' || typeof named !== 'object' || !named) return list[this.#index];
      const key = [this.#text.slice(1), this.#text].find((each) => Object.hasOwn(named, each));
      if (key !== undefined) return (named as Record<string, unknown>)[key];
      return list === given ? list[this.#index] : undefined;
    } catch {
      return undefined;
    }
  }

  /** It must see every placeholder. */
  read(token: Tokenizer): void {
    this.#text = token.text;
    this.#index = this.#indexOf(token);
    this.#count = Math.max(this.#count, this.#index + 1);
  }

  #indexOf({ sql, start, dialect: { family } }: Tokenizer): number {
    const text = this.#text;
    // mysql2 fills ?? with one parameter, a name.
    if (text === '?') return sql[start - 1] === '?' ? this.#index : this.#count;
    // To SQLite, $1 is a name.
    const index = family === 'sqlite' && text[0] !== '?' ? undefined : parameterIndex(text);
    if (index !== undefined) return index;
    const isVariable = text[0] === '@' && (family === 'mysql' || family === 'sqlserver');
    if (isVariable) return -1;
    this.#indexByName ??= new Map();
    if (!this.#indexByName.has(text)) this.#indexByName.set(text, this.#count);
    return this.#indexByName.get(text) ?? -1;
  }
}
