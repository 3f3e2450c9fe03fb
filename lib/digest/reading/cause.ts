import { stripVTControlCharacters } from 'node:util';
import { BOTH_LEVELS } from './levels';
import { MAX_LINE_LENGTH } from './line-splitter';

/** The more telling come first. */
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
    /["']fingerprint[\\"']+\s*:|"message":"query".*"[\da-f]{16}"/i,
    'It has our fields, but not as they were logged: in valid JSON, under the same names, and with their "message" or "msg".',
  ],
  [
    // A header with a column for the fingerprint or the time, or a row with a fingerprint.
    /^(?!.*\{)(?=.*[,;\t|])(?:.*[,;\t|])?[" ]*(?:[\w.]*fingerprint|@?timestamp|[\da-f]{16})[" ]*(?:[,;\t|]|$)/i,
    'It is a table without the columns that the command reads: one named "message" that holds each whole line, or one for each field under its logged name, such as "message", "sql", "fingerprint" and "durationMs".',
  ],
  [
    /\bquery:\W.*\b(?:SELECT|INSERT|UPDATE|DELETE)\b/,
    "It has the lines of TypeORM's own logger. Set `logger: new TracingLogger({ level: 'info' })` on the DataSource.",
  ],
  [/\0/, 'It is not text in UTF-8, in UTF-16 with a byte order mark, or in gzip.'],
];

const LEVEL = `The likely cause is the level: by default only slow and failed statements are logged. ${BOTH_LEVELS}`;

/** How much is searched: so many lines, and so many characters at each end of one. */
const SAMPLE = 1000;

/** The likely reason that an input has none of the package's lines. */
export class Cause {
  #lines = 0;
  #longLines = 0;
  #best = CAUSES.length;

  consider(text: string): void {
    this.#lines += 1;
    if (text.length > MAX_LINE_LENGTH) this.#longLines += 1;
    if (this.#lines > SAMPLE) return;
    const ends = stripVTControlCharacters(
      text.slice(0, SAMPLE) + text.slice(SAMPLE).slice(-SAMPLE),
    );
    const cause = CAUSES.findIndex(([pattern]) => pattern.test(ends));
    if (cause !== -1) this.#best = Math.min(this.#best, cause);
  }

  get text(): string {
    if (this.#lines === 0) return `It is empty. ${LEVEL}`;
    const tooLong = `Its lines are longer than ${MAX_LINE_LENGTH.toLocaleString('en')} characters.`;
    return CAUSES[this.#best]?.[1] ?? (this.#lines === this.#longLines ? tooLong : LEVEL);
  }
}
