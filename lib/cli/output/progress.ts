import { percent } from '../../digest/wording';

const EVERY_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/** Shows on a terminal how much has been read. */
export class Progress {
  readonly #totalBytes: number;
  #bytes = 0;
  #shownAt = -Infinity;

  /** @param totalBytes 0 if it is unknown. */
  constructor(totalBytes: number) {
    this.#totalBytes = totalBytes;
  }

  readonly add = (bytes: number): void => {
    this.#bytes += bytes;
    if (!process.stderr.isTTY || performance.now() - this.#shownAt < EVERY_MS) return;
    this.#shownAt = performance.now();
    const share =
      this.#bytes <= this.#totalBytes ? ` (${percent(this.#bytes, this.#totalBytes)})` : '';
    process.stderr.write(`${CLEAR_LINE}Read ${(this.#bytes / 1e6).toFixed(1)} MB${share}`);
  };

  clear(): void {
    if (this.#shownAt !== -Infinity) process.stderr.write(CLEAR_LINE);
    this.#shownAt = -Infinity;
  }
}
