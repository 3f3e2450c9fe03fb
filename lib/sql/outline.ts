import { detach } from '../runtime/detach';
import { CommandReader } from './command-reader';
import { QUERY_VERBS, VERBS, wordSet } from './keywords';
import { QueryReader } from './query-reader';
import type { Segment } from './segment';
import type { SqlKind } from './sql-reading';
import { Summary } from './summary';
import type { Tokenizer } from './tokenizer';

/** SQL Server needs no semicolon between segments, and none of these can be part of a query. */
const SQL_SERVER_COMMANDS = wordSet('ALTER CREATE DENY DROP EXEC EXECUTE GRANT REVOKE TRUNCATE');

/** Splits SQL into segments, and joins what is found in each into one description. */
export class Outline {
  readonly #summary = new Summary();
  #segment: Segment | undefined;
  #reader: QueryReader | CommandReader | undefined;
  #main: Segment | undefined;
  #kind: SqlKind | undefined;

  /** Whether it is in a query or a write, and not in a command. */
  get isInQuery(): boolean {
    return this.#reader instanceof QueryReader;
  }

  /** Reads the next token that is no comment, the end included. */
  read(token: Tokenizer): void {
    const segment = this.#segment;
    if (segment === undefined) return this.#start(token);
    this.#reader?.read(token);
    if (this.#endsSegment(token)) {
      this.#close(segment);
    } else if (startsCommand(token, segment)) {
      this.#close(segment);
      this.#start(token);
    }
  }

  /** What the SQL as a whole is about. */
  finish(): Segment & { summary: string } {
    const table = this.#main?.table;
    return {
      summary: this.#summary.finish(),
      table: table === undefined || table === '' ? undefined : detach(table),
      kind: this.#kind ?? 'other',
      verb: this.#main?.verb ?? '',
    };
  }

  #start(token: Tokenizer): void {
    if (token.kind === 'end' || token.kind === 'punctuation') return;
    const verb = VERBS.has(token.symbol) ? token.symbol : '';
    const isQuery = QUERY_VERBS.has(verb);
    const segment: Segment = { verb, kind: isQuery ? 'read' : 'other', table: undefined };
    this.#segment = segment;
    if (isQuery) {
      this.#reader = new QueryReader(segment, this.#summary);
      this.#reader.read(token);
    } else {
      this.#reader = new CommandReader(segment, this.#summary, token);
    }
  }

  #endsSegment({ kind, symbol }: Tokenizer): boolean {
    if (symbol !== ';') return kind === 'end';
    return !(this.#reader instanceof CommandReader && this.#reader.isInBody);
  }

  #close(segment: Segment): void {
    const { kind } = segment;
    if (this.#kind === undefined || kind === 'write') this.#kind = kind;
    else if (this.#kind !== kind && this.#kind !== 'write') this.#kind = 'other';
    if (this.#main === undefined || weight(segment) > weight(this.#main)) this.#main = segment;
    this.#segment = undefined;
  }
}

function startsCommand({ dialect, symbol }: Tokenizer, { verb }: Segment): boolean {
  if (dialect.family !== 'sqlserver' || !SQL_SERVER_COMMANDS.has(symbol)) return false;
  return verb === 'IF' || QUERY_VERBS.has(verb);
}

/** Of several segments, the first with the greatest weight gives the table and the verb. */
function weight({ table, kind, verb }: Segment): number {
  if (table !== undefined) return kind === 'write' ? 3 : 2;
  return kind === 'transaction' || verb === '' ? 0 : 1;
}
