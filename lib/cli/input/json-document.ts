import { getManyValues, none } from 'stream-chain/core';
import Assembler from 'stream-json/core/assembler.js';
import { jsonParser } from 'stream-json/core/parser.js';
import { MAX_LINE_LENGTH } from '../../digest/reading/line-splitter';
import type { LogReader } from '../../digest/reading/log-reader';

/** The most text that is held at once, where no list can be handed on. */
const MAX_HELD_LENGTH = 8 * MAX_LINE_LENGTH;
/** The parser gives nothing of a piece in which it fails. */
const PIECE_LENGTH = 4096;

/** JSON that is not one object on one line: an array, an export, or a pretty-printed line. */
export class JsonDocument {
  readonly #reader: LogReader;
  readonly #parse = jsonParser({ streamValues: false, jsonStreaming: true });
  readonly #value = new Assembler();
  #heldLength = 0;
  /** The list whose entries are being handed on. */
  #list: unknown[] | undefined;
  #isBetweenValues = false;

  constructor(reader: LogReader) {
    this.#reader = reader;
  }

  /** Whether each value that began has ended. */
  get isWhole(): boolean {
    return this.#isBetweenValues;
  }

  /** False if the text does not go on as JSON. */
  write(text: string): boolean {
    for (let at = 0; at < text.length; at += PIECE_LENGTH) {
      const piece = text.slice(at, at + PIECE_LENGTH);
      let tokens;
      try {
        tokens = this.#parse(piece);
      } catch {
        return false;
      }
      this.#heldLength += piece.length;
      for (const token of tokens === none ? [] : getManyValues(tokens)) {
        this.#isBetweenValues = this.#value.consume(token).done;
        if (this.#isBetweenValues) this.#finish();
      }
      // No line is this long, so it is a list of them.
      if (this.#heldLength > MAX_LINE_LENGTH) this.readWholeEntries();
      if (this.#heldLength > MAX_HELD_LENGTH) return false;
    }
    return true;
  }

  /** Hands on what the outermost open list holds so far. */
  readWholeEntries(): void {
    const open: unknown[] = [...this.#value.stack, this.#value.current];
    const list = open.find((each) => Array.isArray(each) && each.length > 0);
    if (list === undefined) return;
    if (list !== this.#list) this.#drain();
    this.#list = list as unknown[];
    this.#drain();
    this.#heldLength = 0;
  }

  #drain(): void {
    for (const entry of this.#list?.splice(0) ?? []) this.#reader.readEntry(entry);
  }

  #finish(): void {
    this.#drain();
    this.#reader.readEntry(this.#value.current, this.#list !== undefined);
    this.#value.current = null;
    this.#list = undefined;
    this.#heldLength = 0;
  }
}
