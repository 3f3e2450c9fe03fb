import { LineSplitter } from '../../digest/reading/line-splitter';
import type { LogReader } from '../../digest/reading/log-reader';
import { beginsTable, CsvTable, endsTable } from './csv-table';
import { JsonDocument } from './json-document';

const BEGINS_ARRAY = /^\s*\[\s*(?:[[{"]|$)/;
const BEGINS_OBJECT = /^\s*\{\s*(?:"|$)/;
/** A field of ours, from indented JSON that could not be parsed. */
const STRAY_FIELD = /^\s*(?="[^"]*"\s*:).*fingerprint/;

/**
 * Reads one file, whatever its form. An application can print anything between its lines, so the
 * form is not settled by the file's start: JSON or CSV begins at any line, and ends where it fails.
 */
export class LogFile {
  /** Whether JSON or CSV that held some of our lines broke off, so that others may be lost. */
  isDamaged = false;
  readonly #reader: LogReader;
  readonly #linesBefore: number;
  readonly #splitter = new LineSplitter((text, isFirst, isLast) => {
    if (text !== '' || !isFirst) this.#take(text, isFirst, isLast);
  });
  #document: JsonDocument | undefined;
  #table: CsvTable | undefined;
  /** Of the open document or table. */
  #start = { text: '', lines: 0 };

  constructor(reader: LogReader) {
    this.#reader = reader;
    this.#linesBefore = reader.lines;
  }

  write(text: string): void {
    this.#splitter.write(text);
  }

  end(): void {
    this.#splitter.end();
    if (this.#document) this.#break();
    this.#endTable();
    this.#reader.endFile();
  }

  #take(text: string, isFirst: boolean, isLast: boolean): void {
    if (this.#table && isFirst && endsTable(text)) this.#endTable();
    if (this.#table) {
      if (!this.#table.write(isLast ? `${text}\n` : text)) this.#break();
      return;
    }
    // Unless it went on with the document, a line may be one of ours.
    if (this.#document && this.#continue(isFirst ? `\n${text}` : text, isLast)) return;
    if (isFirst) this.#begin(text, isLast);
  }

  #begin(text: string, isWhole: boolean): void {
    const reader = this.#reader;
    const isArray = BEGINS_ARRAY.test(text);
    if (!isArray && isWhole && reader.read(text)) return;
    this.#start = { text, lines: reader.lines };
    if (isArray || BEGINS_OBJECT.test(text)) {
      this.#document = new JsonDocument(reader);
      // A line that is cut after a colon would take the next one for its value.
      if (this.#continue(text, isWhole) && isWhole && text.endsWith(':')) this.#break();
    } else if (reader.lines === this.#linesBefore && beginsTable(text)) {
      this.#table = new CsvTable(reader, text);
      this.#take(text, true, isWhole);
    } else {
      this.isDamaged ||= STRAY_FIELD.test(text);
      reader.skip(text);
    }
  }

  #continue(text: string, isLast: boolean): boolean {
    const fits = this.#document?.write(text) ?? false;
    if (!fits) this.#break();
    else if (isLast && this.#document?.isWhole) this.#document = undefined;
    return fits;
  }

  #endTable(): void {
    if (this.#table?.end() === false) this.#break();
    this.#table = undefined;
  }

  #break(): void {
    const reader = this.#reader;
    this.#document?.readWholeEntries();
    this.#document = this.#table = undefined;
    const { text, lines } = this.#start;
    const hadLines = reader.lines > lines;
    this.isDamaged ||= hadLines;
    // What looked like the start of JSON may be a prefix.
    if (hadLines || !reader.read(text)) reader.skip(text);
  }
}
