import { stripVTControlCharacters } from 'node:util';
import { objectIn } from './fields';
import { BOTH_LEVELS } from './levels';
import { Line } from './line';
import { LineSplitter, MAX_LINE_LENGTH } from './line-splitter';

const AS_LINES = "pass it through `jq -c '[.] | flatten | .[]'`.";

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /"skippedLines"\s*:/,
    'It looks like a saved digest, which only `diff` reads, and only if it is valid JSON.',
  ],
  [
    /\bfingerprint(?:=|: )|^\W*(?:info|warn|error)\W.*"fingerprint"/,
    'Its lines are formatted for people, and the command reads JSON. Use `format.json()` in winston, leave out pino-pretty, or set `json: true` on the ConsoleLogger of NestJS. The default logger writes JSON to a pipe or a file, but not to a terminal such as that of `docker run -t`.',
  ],
  [
    /^\s*"fingerprint"\s*:|^\s*\[\s*\{\s*"/,
    `It is pretty-printed JSON or one array, and the command reads one object on each line. If it holds nothing but JSON, ${AS_LINES}`,
  ],
  [
    /"fingerprint\\?"\s*:/,
    'It has our fields, but not next to the "message" or "msg" that they were logged with. If one field of each line holds what the logger wrote, take that out with `jq -rc .FIELD`.',
  ],
  [
    /\bquery:\W.*\b(?:SELECT|INSERT|UPDATE|DELETE)\b/,
    "It has the lines of TypeORM's own logger. Set `logger: new TracingLogger({ level: 'info' })` on the DataSource.",
  ],
  [/\0/, 'It is not text in UTF-8, in UTF-16 with a byte order mark, or in gzip.'],
];

const LEVEL = `The likely cause is the level: by default only slow and failed statements are logged. ${BOTH_LEVELS}`;

/** How much is searched for a cause: so many lines, and so many characters at each end of one. */
const SAMPLE = 1000;

/** Finds the package's lines in text, and counts the others. */
export class LogReader {
  lines = 0;
  skippedLines = 0;
  /** They are among the skipped ones. */
  #longLines = 0;
  readonly #onLine: (line: Line) => void;
  #cause = CAUSES.length;
  readonly #text = new LineSplitter((text) => this.#read(text));
  /** Docker's JSON files hold a long line in several records, apart for stdout and stderr. */
  readonly #stdout = new LineSplitter((text) => this.#read(text));
  readonly #stderr = new LineSplitter((text) => this.#read(text));

  constructor(onLine: (line: Line) => void) {
    this.#onLine = onLine;
  }

  write(text: string): void {
    this.#text.write(text);
  }

  endFile(): void {
    for (const splitter of [this.#text, this.#stdout, this.#stderr]) splitter.end();
  }

  /** The likely reason that none of the package's lines were found. */
  get cause(): string {
    if (this.skippedLines === 0) return `It is empty. ${LEVEL}`;
    if (this.skippedLines > this.#longLines) return CAUSES[this.#cause]?.[1] ?? LEVEL;
    return `Its lines are longer than ${MAX_LINE_LENGTH.toLocaleString('en')} characters. If it is one JSON array, ${AS_LINES}`;
  }

  #read(text: string): void {
    if (text.length > MAX_LINE_LENGTH) {
      this.skippedLines += 1;
      this.#longLines += 1;
      return;
    }
    const fields = objectIn(text);
    const line = fields && Line.from(fields, text.length);
    if (line) {
      this.lines += 1;
      this.#onLine(line);
    } else if (typeof fields?.log === 'string' && 'stream' in fields) {
      this.#unwrap(fields.log, fields.stream);
    } else if (text.trim() !== '') {
      this.skippedLines += 1;
      if (this.lines === 0 && this.skippedLines <= SAMPLE) this.#suspect(text);
    }
  }

  #unwrap(text: string, stream: unknown): void {
    const splitter = stream === 'stderr' ? this.#stderr : this.#stdout;
    splitter.write(text);
    // Docker cuts at 16 KB. A shorter record is whole, even if a log shipper took its line feed.
    if (!text.endsWith('\n') && Buffer.byteLength(text) < 16_000) splitter.end();
  }

  #suspect(text: string): void {
    const ends = stripVTControlCharacters(
      text.slice(0, SAMPLE) + text.slice(SAMPLE).slice(-SAMPLE),
    );
    const cause = CAUSES.findIndex(([pattern]) => pattern.test(ends));
    if (cause !== -1) this.#cause = Math.min(this.#cause, cause);
  }
}
