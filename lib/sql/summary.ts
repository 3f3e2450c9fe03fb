import { detach } from '../runtime/detach';

const MAX_LENGTH = 255;

/** Collects the words of a `db.query.summary`, which is bounded and never cut inside a word. */
export class Summary {
  #text = '';
  #isFull = false;

  /** Appends an operation or a target, if it and all before it fit. */
  add(word: string): void {
    if (this.#isFull) return;
    const longer = this.#text === '' ? word : `${this.#text} ${word}`;
    if (longer.length > MAX_LENGTH) this.#isFull = true;
    else this.#text = longer;
  }

  /** The summary, on one line. */
  finish(): string {
    return detach(this.#text).replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, ' ');
  }
}
