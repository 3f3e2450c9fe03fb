/** In characters. */
export const MAX_LINE_LENGTH = 1_048_576;

/** Cuts text into lines. `readline` would hold a line of any length, such as a whole JSON array. */
export class LineSplitter {
  readonly #onLine: (line: string) => void;
  #unfinished = '';

  /** @param onLine A line of more than `MAX_LINE_LENGTH` may lack its end. */
  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine;
  }

  write(text: string): void {
    text.split('\n').forEach((piece, index) => {
      if (index > 0) this.end();
      if (this.#unfinished.length <= MAX_LINE_LENGTH) this.#unfinished += piece;
    });
  }

  end(): void {
    const line = this.#unfinished;
    this.#unfinished = '';
    this.#onLine(line);
  }
}
