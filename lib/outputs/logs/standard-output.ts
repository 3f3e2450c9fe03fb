import { writeSync } from 'node:fs';
import { atExit } from '../../runtime/at-exit';
import { Fault, warn } from '../../runtime/fault';

/** How many characters may wait for a reader that is slow, or has stopped. */
const MAX_WAITING = 16 * 1024 * 1024;
/** How long an exiting process waits for a reader that takes nothing. */
const PATIENCE_MS = 3000;

/** False if the reader has gone or stopped. */
function writeNow(descriptor: number, text: string): boolean {
  let rest = Buffer.from(text);
  for (let waitedMs = 0; rest.length > 0 && waitedMs < PATIENCE_MS;) {
    try {
      rest = rest.subarray(writeSync(descriptor, rest));
      waitedMs = 0;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') break;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      waitedMs += 2;
    }
  }
  return rest.length === 0;
}

/**
 * Writes lines to stdout without blocking. At `process.exit()` or a crash, Node drops what it holds for
 * a full pipe. So those lines wait here, where they can still be written then.
 */
export class StandardOutput {
  readonly #stdout = process.stdout;
  /** A terminal does not fill up, and a worker thread's stdout has no descriptor. */
  readonly #canWait = !this.#stdout.isTTY && this.#stdout.fd !== undefined;
  readonly #fault = new Fault('Writing to stdout');
  readonly #onDropped: (count: number) => void;
  readonly #waiting: string[] = [];
  /** How many of those are written. `shift()` would copy a long list for each line. */
  #written = 0;
  #waitingLength = 0;
  /** The line that filled the pipe, until Node has written all of it. */
  #held = '';
  #state: 'flowing' | 'full' | 'exiting' | 'given up' = 'flowing';
  #dropped = 0;
  #hasWarned = false;

  /** @param onDropped Called once there is room again. */
  constructor(onDropped: (count: number) => void) {
    this.#onDropped = onDropped;
  }

  write(text: string): void {
    if (this.#state === 'exiting' || this.#state === 'given up') return this.#writeAtExit(text);
    if (this.#waitingLength + this.#stdout.writableLength > MAX_WAITING) this.#drop();
    else {
      this.#waiting.push(text);
      this.#waitingLength += text.length;
    }
    if (this.#state === 'flowing') this.#flow();
  }

  #flow(): void {
    const stdout = this.#stdout;
    while (!this.#canWait || stdout.writableLength === 0) {
      const text = this.#waiting[this.#written];
      if (text === undefined) break;
      this.#written += 1;
      this.#waitingLength -= text.length;
      let isHeld = false;
      stdout.write(text, (error) => {
        if (isHeld) this.#held = '';
        this.#afterWrite(error);
      });
      isHeld = stdout.writableLength > 0;
      if (isHeld) this.#held = text;
    }
    if (this.#written * 2 >= this.#waiting.length) {
      this.#waiting.splice(0, this.#written);
      this.#written = 0;
    }
    if (stdout.writableLength === 0) this.#reportDropped();
    else if (this.#canWait || this.#dropped > 0) this.#waitForRoom();
  }

  #waitForRoom(): void {
    this.#state = 'full';
    const callOff = atExit(() => {
      this.#state = 'exiting';
      // The pipe may have taken the first part of a line.
      this.#writeAtExit(`\n${this.#held}${this.#waiting.slice(this.#written).join('')}`);
      this.#reportDropped();
    });
    // There is no `drain` unless Node holds many lines.
    this.#stdout.write('', (error) => {
      this.#afterWrite(error);
      callOff();
      this.#state = 'flowing';
      this.#flow();
    });
  }

  #writeAtExit(text: string): void {
    if (this.#state === 'exiting' && !writeNow(this.#stdout.fd, text)) this.#state = 'given up';
  }

  /** The callback comes before the `error` event of a closed pipe, which would end the process. */
  #afterWrite(error: Error | null | undefined): void {
    const { report } = this.#fault;
    if (error && !this.#stdout.listeners('error').includes(report))
      this.#stdout.on('error', report);
  }

  #drop(): void {
    this.#dropped += 1;
    if (!this.#hasWarned)
      warn('Log lines are being dropped, since stdout is not read. This is reported once.');
    this.#hasWarned = true;
  }

  #reportDropped(): void {
    const count = this.#dropped;
    this.#dropped = 0;
    if (count > 0) this.#onDropped(count);
  }
}
