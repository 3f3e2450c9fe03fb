import { Parser } from 'csv-parse';
import { MAX_LINE_LENGTH } from '../../digest/reading/line-splitter';
import type { LogReader } from '../../digest/reading/log-reader';
import { isRecord } from '../../runtime/check-options';
import { CommandError } from './command-error';

const DELIMITER = /[,;\t|]/;
const MESSAGE_COLUMN = /(?:^|[,;\t|]) *"?[\w.@]*(?:message|msg)"? *(?:[,;\t|]|$)/i;

const TIME_COLUMN = /^(?:duration|total|dbTime)Ms$/;

const isHeader = (text: string): boolean => !text.includes('{') && MESSAGE_COLUMN.test(text);

/** Whether it is a table's header, or a row with JSON in a cell, whose quotes CSV doubles. */
export const beginsTable = (text: string): boolean => isHeader(text) || /\{""\w/.test(text);

/** Whether it has a key of JSON whose quotes are not doubled, as no row has. */
export const endsTable = (text: string): boolean => /\{"[\w@]+":/.test(text);

function valueOf(cell: string): unknown {
  try {
    return /^(?:\[|true$|false$)/.test(cell) ? JSON.parse(cell) : cell;
  } catch {
    return cell;
  }
}

/** A column named `jsonPayload.sql` is a field of `jsonPayload`. */
function recordOf(columns: readonly string[][], cells: readonly string[]): unknown {
  const record = Object.create(null) as Record<string, unknown>;
  cells.forEach((cell, index) => {
    if (cell === '') return;
    const names = columns[index] ?? [String(index)];
    let parent = record;
    for (const name of names.slice(0, -1)) {
      if (!isRecord(parent[name])) parent[name] = Object.create(null);
      parent = parent[name] as Record<string, unknown>;
    }
    parent[names.at(-1) ?? ''] = valueOf(cell);
  });
  return record;
}

/** A spreadsheet may have saved 1.5 as `1,5`, which would count as no time at all. */
function checkTimes(columns: readonly string[][], cells: readonly string[]): void {
  columns.forEach((names, index) => {
    const cell = cells[index] ?? '';
    if (!Number.isNaN(Number(cell)) || !TIME_COLUMN.test(names.at(-1) ?? '')) return;
    throw new CommandError(
      `The column ${names.join('.')} has "${cell.slice(0, 40)}", and needs a number such as 1234.5. Use the CSV as it was exported.`,
    );
  });
}

/** A CSV export, in which a cell holds a line or each column one of its fields. */
export class CsvTable {
  readonly #parser: Parser;

  constructor(reader: LogReader, firstLine: string) {
    let columns: string[][] | undefined = isHeader(firstLine) ? undefined : [];
    this.#parser = new Parser({
      delimiter: DELIMITER.exec(firstLine.replace(/"[^"]*"/g, ''))?.[0] ?? ',',
      record_delimiter: '\n',
      max_record_size: 8 * MAX_LINE_LENGTH,
      relax_column_count: true,
      relax_quotes: true,
      skip_records_with_empty_values: true,
      trim: true,
      // A row is taken here, so the stream holds nothing back and works at once.
      on_record: (cells: string[]) => {
        const { lines } = reader;
        if (columns) reader.readEntry(recordOf(columns, cells));
        if (columns && reader.lines > lines) checkTimes(columns, cells);
        columns ??= cells.map((name) => name.split('.', 12));
        return null;
      },
    }).on('error', () => {});
  }

  /** False if the text does not go on as CSV. */
  write(text: string): boolean {
    this.#parser.write(text);
    return this.#isSound();
  }

  /** False if it ends within a cell. */
  end(): boolean {
    this.#parser.end();
    return this.#isSound();
  }

  #isSound(): boolean {
    const { errored } = this.#parser;
    if (errored instanceof CommandError) throw errored;
    return !errored;
  }
}
