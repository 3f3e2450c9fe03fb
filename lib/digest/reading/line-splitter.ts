/** In characters. */
export const MAX_LINE_LENGTH = 1_048_576;

/** A whole line is both the first part and the last. */
export type OnPart = (text: string, isFirst: boolean, isLast: boolean) => void;

/**
 * Cuts text into lines, and a line of more than `MAX_LINE_LENGTH` into parts. `readline` would hold
 * a line of any length, such as a whole JSON array. CR and LF each end a line, so some are empty.
 */
export class LineSplitter {
  readonly #onPart: OnPart;
  #unfinished = '';
  #isFirst = true;

  constructor(onPart: OnPart) {
    this.#onPart = onPart;
  }

  write(text: string): void {
    const pieces = text.replaceAll('\r', '\n').split('\n');
    pieces.forEach((piece, index) => {
      if (index > 0) this.end();
      this.#unfinished += piece;
      if (this.#unfinished.length > MAX_LINE_LENGTH) this.#pass(false);
    });
  }

  end(): void {
    this.#pass(true);
  }

  #pass(isLast: boolean): void {
    const [text, isFirst] = [this.#unfinished, this.#isFirst];
    this.#unfinished = '';
    this.#isFirst = isLast;
    this.#onPart(text, isFirst, isLast);
  }
}
