import { detach } from '../runtime/detach';

/** Joining as it goes lets the small pieces of a huge statement die young. */
const PIECES_PER_CHUNK = 1024;

/** A copy of SQL in which stretches are hidden or dropped, from left to right. */
export class SanitizedText {
  readonly #sql: string;
  readonly #chunks: string[] = [];
  /** A `?` follows each chunk and each piece. */
  #pieces: string[] = [];
  /** The start of the next piece. */
  #pending = '';
  #copiedTo = 0;

  constructor(sql: string) {
    this.#sql = sql;
  }

  /** Puts `?` in the place of what lies between the offsets. */
  hide(start: number, end: number): void {
    const kept = this.#sql.slice(this.#copiedTo, start);
    this.#pieces.push(this.#pending === '' ? kept : this.#pending + kept);
    this.#pending = '';
    this.#copiedTo = end;
    if (this.#pieces.length < PIECES_PER_CHUNK) return;
    this.#chunks.push(this.#pieces.join('?'));
    this.#pieces = [];
  }

  /** Leaves out what lies between the offsets, but for a `separator`. */
  drop(start: number, end: number, separator = ''): void {
    this.#pending += this.#sql.slice(this.#copiedTo, start) + separator;
    this.#copiedTo = end;
  }

  /** The copy, which does not keep the original alive. */
  finish(suffix: string): string {
    const rest = this.#pending + this.#sql.slice(this.#copiedTo) + suffix;
    const parts = [...this.#chunks, ...this.#pieces, rest];
    return parts.length === 1 ? detach(rest) : parts.join('?');
  }
}
