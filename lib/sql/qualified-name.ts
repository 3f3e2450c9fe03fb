import { detach } from '../runtime/detach';
import { headOf } from './characters';
import type { Tokenizer } from './tokenizer';

const MAX_LENGTH = 255;
const PLAIN_NAME = /^[\p{L}\p{M}\p{N}_$#]+$/u;

/** A name such as `"shop"."orders"`, put together token by token. */
export class QualifiedName {
  /** Without any quotes. */
  bare = '';
  /** With quotes only around the parts that need them. */
  shown = '';
  #expectsPart = true;

  /** Takes the token if it continues the name. */
  accept(token: Tokenizer): boolean {
    const isPart = token.isName;
    if (isPart ? !this.#expectsPart : token.symbol !== '.') return false;
    this.#expectsPart = !isPart;
    if (this.bare.length >= MAX_LENGTH) return true;
    const part = detach(headOf(token.name, MAX_LENGTH + 1));
    this.bare = headOf(this.bare + part, MAX_LENGTH);
    this.shown += token.kind !== 'identifier' || PLAIN_NAME.test(part) ? part : token.text;
    return true;
  }
}
