/**
 * A message is recorded only if it has a known form, and is then written anew from that form: its
 * fixed text, and what each `{slot}` may show. So a value cannot survive by looking like something
 * else. `{a|b}` is a choice of fixed texts.
 */

const ANYTHING = '[^]*';
const NAME = '[^\'"`\\n]{1,200}';
const TYPE = '[\\w .$"\\[\\]]{1,100}(?:\\(\\d+(?:,\\d+)?\\))?';
const COLUMN_OF_TABLE = '[^\\s\'",]{1,128}\\.[^\\s\'",]{1,128}';

const SLOT_PATTERNS = {
  /** Never shown. */
  value: ANYTHING,
  /** Names that the server took from the schema. */
  constraint: NAME,
  table: NAME,
  column: NAME,
  name: NAME,
  /** SQLite's `table.a, table.b`. */
  columns: `${COLUMN_OF_TABLE}(?:, ${COLUMN_OF_TABLE}){0,32}`,
  /** Names that may have come from a value, as in `$1::regclass`: shown if the sanitised SQL has them. */
  used: ANYTHING,
  usedTable: ANYTHING,
  usedColumn: ANYTHING,
  /** The rest of the statement: shown as far as it agrees with the sanitised SQL. */
  sql: ANYTHING,
  /** MySQL's definition of a key, and SQLite's name or text of a check: shown without literals. */
  expression: '`[^]*',
  check: ANYTHING,
  type: TYPE,
  types: '[\\w .$"\\[\\]<>=!~@#%^&|*/+?-]{1,200}',
  argumentTypes: '[\\w .$"\\[\\],=>]{0,400}',
  /** A count, or the number of a row or a line. */
  n: '\\d{1,9}',
} as const;

/** What a part of a message is. `fixed` is the form's own text. */
type Slot = keyof typeof SLOT_PATTERNS | 'fixed';

/** A piece of a message that fitted a form. */
export interface MessagePart {
  readonly slot: Slot;
  readonly text: string;
}

const OPEN_SLOTS: readonly Slot[] = ['value', 'used', 'usedTable', 'usedColumn', 'sql', 'check'];

/** From this length, the text before a value is enough to recognise a quotation that was cut short. */
const MIN_TELLING_LENGTH = 15;

function escape(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

interface Piece {
  readonly slot: Slot;
  readonly pattern: string;
  /** How many characters of fixed text it has, at the least. */
  readonly certain: number;
}

function pieceOf(text: string): Piece {
  if (!text.startsWith('{')) return { slot: 'fixed', pattern: escape(text), certain: text.length };
  const inside = text.slice(1, -1);
  if (inside.includes('|')) {
    const choices = inside.split('|');
    const certain = Math.min(...choices.map(({ length }) => length));
    return { slot: 'fixed', pattern: choices.map(escape).join('|'), certain };
  }
  if (!Object.hasOwn(SLOT_PATTERNS, inside)) throw new Error(`Unknown slot ${text}`);
  const slot = inside as keyof typeof SLOT_PATTERNS;
  return { slot, pattern: SLOT_PATTERNS[slot], certain: 0 };
}

/** What finds a message of this form inside other text. */
function quotationOf(pieces: readonly Piece[]): RegExp {
  const open = pieces.findIndex(({ slot }) => OPEN_SLOTS.includes(slot));
  const opening = pieces.slice(0, open);
  const isTelling = opening.reduce((sum, piece) => sum + piece.certain, 0) >= MIN_TELLING_LENGTH;
  // An open slot is bounded here, since this search starts again at every position.
  const sought = (isTelling ? opening : pieces).map(({ slot, pattern }) => {
    const bound = slot === 'value' ? 1000 : 100;
    return `(?:${pattern.replace(ANYTHING, `[^]{0,${bound}}?`)})`;
  });
  return new RegExp(sought.join(''));
}

/** One known form of a message. */
export class MessageForm {
  readonly #pieces: readonly Piece[];
  readonly #whole: RegExp;
  readonly #quotation: RegExp | undefined;

  constructor(form: string) {
    const texts = form.split(/(\{[^{}]*\})/).filter((text) => text !== '');
    this.#pieces = texts.map(pieceOf);
    const groups = this.#pieces.map(({ pattern }) => `(${pattern})`);
    this.#whole = new RegExp(`^${groups.join('')}$`);
    // In `near "{used}"` a syntax error quotes the SQL, whose token may be a value.
    const holdsValues =
      this.#pieces.some(({ slot }) => slot === 'value' || slot === 'sql') || form.includes('near');
    this.#quotation = holdsValues ? quotationOf(this.#pieces) : undefined;
  }

  /** The message's parts, if the whole of it has this form. */
  read(message: string): MessagePart[] | undefined {
    const match = this.#whole.exec(message);
    if (match === null) return undefined;
    return this.#pieces.map(({ slot }, at) => ({ slot, text: match[at + 1] ?? '' }));
  }

  /** Where `text` starts to quote a message of this form, if the form can hold a value; else -1. */
  findQuotation(text: string): number {
    return this.#quotation === undefined ? -1 : text.search(this.#quotation);
  }
}
