import { isExecutableComment } from '../../sql/tokenizer';
import { Walker } from '../../sql/walker';

/** A token of the walker's, or a pair of brackets with the tokens between them. */
export interface Token {
  readonly kind:
    'word' | 'name' | 'literal' | 'placeholder' | 'punctuation' | 'brackets' | 'unknown';
  /** As it is written. */
  readonly text: string;
  /** A word in upper case, or punctuation; `''` for all else, quoted names included. */
  readonly symbol: string;
  /** What a word or a quoted name names. */
  readonly name?: string;
  /** A placeholder's parameter, a number's value, or a string's text. */
  readonly value?: unknown;
  readonly inner?: Tokens;
}

export type Tokens = readonly Token[];

const MAX_DEPTH = 100;

function tokenAt(walker: Walker): Token {
  const { role, text } = walker;
  if (role === 'placeholder') return { kind: role, text, symbol: '', value: walker.parameter };
  if (role === 'punctuation' || role === 'sign') return { kind: 'punctuation', text, symbol: text };
  // It may be a value or a name, so it is taken for neither.
  if (role === 'quoted' || role === 'secret') return { kind: 'unknown', text, symbol: '' };
  if (role !== 'word') {
    const value = role === 'number' ? Number(text) : text.replace(/^['"]/, '');
    return { kind: 'literal', text, symbol: '', value };
  }
  if (walker.kind === 'identifier') return { kind: 'name', text, symbol: '', name: walker.name };
  const name = walker.dialect.family === 'postgres' ? text.toLowerCase() : text;
  return { kind: 'word', text, symbol: walker.previous === '.' ? '' : text.toUpperCase(), name };
}

/** The walker's tokens, nested by their brackets. Undefined unless the SQL is surely one statement. */
export function readTokens(sql: string, parameters: unknown, system: string): Tokens | undefined {
  const walker = new Walker(sql, system, parameters);
  const outer: Token[][] = [];
  let tokens: Token[] = [];
  let isEnded = false;
  while (walker.step() !== 'end') {
    if (walker.role === 'comment') {
      if (isExecutableComment(walker)) return undefined;
    } else if (isEnded || outer.length > MAX_DEPTH) {
      return undefined;
    } else if (walker.symbol === ';') {
      isEnded = true;
    } else if (walker.symbol === '(') {
      const inner: Token[] = [];
      tokens.push({ kind: 'brackets', text: '', symbol: '', inner });
      outer.push(tokens);
      tokens = inner;
    } else if (walker.symbol === ')') {
      tokens = outer.pop() ?? [];
    } else {
      tokens.push(tokenAt(walker));
    }
  }
  return walker.unclosed || outer.length > 0 ? undefined : tokens;
}

/** The runs between the tokens with this symbol. The `AND` of a `BETWEEN` or in a `CASE` splits nothing. */
export function splitAt(tokens: Tokens, separator: string): Tokens[] {
  const parts: Token[][] = [[]];
  let isInBetween = false;
  let cases = 0;
  for (const token of tokens) {
    const { symbol } = token;
    if (symbol === separator && cases === 0 && !(isInBetween && symbol === 'AND')) parts.push([]);
    else parts.at(-1)?.push(token);
    if (symbol === 'BETWEEN' || symbol === 'AND') isInBetween = symbol === 'BETWEEN';
    if (symbol === 'CASE') cases += 1;
    if (symbol === 'END' && cases > 0) cases -= 1;
  }
  return parts;
}

/** Whether the test holds for any token, however deep. */
export function someToken(
  tokens: Tokens,
  test: (token: Token, at: number, siblings: Tokens) => boolean,
): boolean {
  return tokens.some((token, at) => test(token, at, tokens) || someToken(token.inner ?? [], test));
}

/** The parts of the dotted name that the tokens start with, and the tokens after it. */
export function leadingName(tokens: Tokens): { parts: string[]; rest: Tokens } {
  const parts: string[] = [];
  for (let at = 0; ; at += 2) {
    const name = tokens[at]?.name;
    if (name === undefined) return { parts: [], rest: tokens };
    parts.push(name);
    if (tokens[at + 1]?.symbol !== '.') return { parts, rest: tokens.slice(at + 1) };
  }
}
