import { isRecord } from '../../runtime/check-options';
import { Cause } from './cause';
import { idIn, objectIn, textIn, type Fields } from './fields';
import { Line, type Envelope } from './line';
import { LineSplitter, MAX_LINE_LENGTH } from './line-splitter';

const MAX_DEPTH = 12;
/** Docker cuts output at 16 KB, and pm2 where the pipe did. A shorter record is whole. */
const MIN_CUT_LENGTH = 4000;
/** What tells one process's output from another's, in Docker, Fluent Bit, pm2 and CloudWatch. */
const STREAM_FIELDS = ['stream', 'source', 'container_id', 'type', 'process_id', 'logStreamName'];
const MAX_CUT_LINES = 32;

const streamOf = (record: Fields): string => STREAM_FIELDS.map((name) => idIn(record[name])).join();

/** CloudWatch Logs Insights gives a record as a list of names and values. */
const isPair = (value: unknown): value is { field: string; value: unknown } =>
  isRecord(value) && typeof value.field === 'string' && 'value' in value;

/**
 * Finds the package's lines, and counts the others. A line can be wrapped in any field of another
 * record, as an object or as text, and that record in turn.
 */
export class LogReader {
  lines = 0;
  skippedLines = 0;
  readonly #onLine: (line: Line) => void;
  readonly #cause = new Cause();
  /** The start of a line that goes on in the next record of its stream. */
  readonly #cutLines = new Map<string, string>();
  readonly #splitter = new LineSplitter((text, isFirst, isLast) => {
    if (isFirst && !(isLast && this.read(text))) this.skip(text);
  });

  constructor(onLine: (line: Line) => void) {
    this.#onLine = onLine;
  }

  /** Takes JSON lines, cut anywhere. */
  write(text: string): void {
    this.#splitter.write(text);
  }

  endFile(): void {
    this.#splitter.end();
    for (const text of this.#cutLines.values()) this.skip(text);
    this.#cutLines.clear();
  }

  /** Takes a line that holds a JSON object. For any other it does nothing, and returns false. */
  read(text: string): boolean {
    const record = objectIn(text);
    if (record && !this.#find(record, { size: text.length }, 0)) this.skip(text);
    return record !== undefined;
  }

  /** Takes an entry of an export. `isFrame` says that it is only what stood around the entries. */
  readEntry(entry: unknown, isFrame = false): void {
    // A parser's strings are slices, each of which would keep a whole piece of the input alive.
    const text = JSON.stringify(entry);
    if (this.#find(JSON.parse(text), { size: text.length }, 0)) return;
    if (isFrame) this.#cause.consider(text);
    else this.skip(text);
  }

  skip(text: string): void {
    if (text.trim() === '') return;
    this.skippedLines += 1;
    if (this.lines === 0) this.#cause.consider(text);
  }

  /** The likely reason that none of the package's lines were found. */
  get cause(): string {
    return this.#cause.text;
  }

  /** Whether the value is accounted for. If not, nothing has been counted. */
  #find(value: unknown, around: Envelope, depth: number): boolean {
    if (depth > MAX_DEPTH) return false;
    if (isRecord(value)) return this.#inRecord(value, around, depth + 1);
    if (typeof value === 'string') {
      const record = objectIn(value);
      if (record) return this.#inRecord(record, { ...around, size: value.length }, depth + 1);
      const isSeveral = value.includes('\n') && value.includes('{"');
      return isSeveral && this.#inList(value.trim().split('\n'), around, depth + 1);
    }
    if (!Array.isArray(value)) return false;
    if (!value.every(isPair)) return this.#inList(value, around, depth + 1);
    const record = Object.fromEntries(value.map((pair) => [pair.field, pair.value]));
    return this.#inRecord(record, around, depth + 1);
  }

  #inList(values: readonly unknown[], { time, size }: Envelope, depth: number): boolean {
    const each = { time, size: Math.ceil(size / values.length) };
    const others = values.filter((value) => !this.#find(value, each, depth)).length;
    if (others === values.length) return false;
    this.skippedLines += others;
    return true;
  }

  #inRecord(record: Fields, around: Envelope, depth: number): boolean {
    const own = {
      message: textIn(record.msg) ?? textIn(record.message ?? record['@message']) ?? around.message,
      time: record.timestamp ?? record.time ?? record['@timestamp'] ?? around.time,
      size: around.size,
    };
    const line = own.size <= MAX_LINE_LENGTH && Line.from(record, own);
    if (line) {
      this.lines += 1;
      this.#onLine(line);
      return true;
    }
    let isFound = this.#inOutput(record, own, depth);
    for (const value of Object.values(record)) {
      // A shipper may keep one line twice, as text and parsed.
      if (!isFound || Array.isArray(value)) isFound = this.#find(value, own, depth) || isFound;
    }
    return isFound;
  }

  /** A record of what a process wrote can hold several lines, and begin or end within one. */
  #inOutput(record: Fields, { time }: Envelope, depth: number): boolean {
    const output = record.log ?? record.message;
    if (typeof output !== 'string') return false;
    const start = this.#cutLines.size > 0 ? this.#cutLines.get(streamOf(record)) : undefined;
    if (start !== undefined) this.#cutLines.delete(streamOf(record));
    else if (!output.includes('{"') && !output.endsWith('\n')) return false;

    const texts = `${start ?? ''}${output}`.split('\n');
    const last = texts.at(-1) ?? '';
    const mayBeCut = texts.length > 1 || output.length >= MIN_CUT_LENGTH;
    const hasRoom = last.length <= MAX_LINE_LENGTH && this.#cutLines.size < MAX_CUT_LINES;
    if (mayBeCut && hasRoom && last.startsWith('{') && !objectIn(last))
      this.#cutLines.set(streamOf(record), texts.pop() ?? '');
    for (const text of texts) {
      if (!this.#find(text, { time, size: text.length }, depth)) this.skip(text);
    }
    return true;
  }
}
