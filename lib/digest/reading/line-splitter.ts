/** In characters. */
export const MAX_LINE_LENGTH = 1_048_576;

/** Cuts text into lines. Unlike `readline`, it never holds more than one line of the greatest length. */
export class LineSplitter {
  readonly #onLine: (line: string) => void;
  readonly #onTooLong: () => void;
  /** Undefined while a line that is too long goes by. */
  #unfinished: string | undefined = '';

  constructor(onLine: (line: string) => void, onTooLong: () => void) {
    this.#onLine = onLine;
    this.#onTooLong = onTooLong;
  }

  write(text: string): void {
    let start = 0;
    for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', start)) {
      this.#append(text.slice(start, end));
      this.end();
      start = end + 1;
    }
    this.#append(text.slice(start));
  }

  end(): void {
    const line = this.#unfinished;
    this.#unfinished = '';
    if (line === undefined) this.#onTooLong();
    else if (line !== '') this.#onLine(line);
  }

  #append(text: string): void {
    if (this.#unfinished === undefined) return;
    const fits = this.#unfinished.length + text.length <= MAX_LINE_LENGTH;
    this.#unfinished = fits ? this.#unfinished + text : undefined;
  }
}
