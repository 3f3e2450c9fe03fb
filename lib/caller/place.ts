import { readFileSync, statSync } from 'node:fs';
import type { Caller } from './frames';

/** A larger file is a bundle, and reading it would hold the event loop up. */
const MAX_SOURCE_BYTES = 1_000_000;
const MAX_HEADING_LENGTH = 300;

/** What differs between source and compiled code, and between package managers. */
const INCIDENTAL = /^.*node_modules\/|(?<=^|\/)(?:src|dist|build)\/|\.[cm]?[jt]sx?$/g;
const NAME = String.raw`([\p{ID_Continue}$#]+)`;
const MODIFIERS = String.raw`(?:(?:export|default|public|private|protected|static|override|readonly|async|function|const|let|var|get)\b[\s*]*)*`;
const KEYWORDS = String.raw`(?!(?:if|for|while|switch|catch|return|await|async|function)\b)`;

/** `app.get('/orders', async () => {`, and likewise `it('lists orders', () => {`. */
const ROUTE = /^([\w$.]+\((['"`]).*?\2),.*(?:=>|\bfunction\b)/;
const DECLARATIONS = [
  // `const list = async () => {`
  new RegExp(String.raw`^${MODIFIERS}${NAME}\s*[=:]\s*(?:async\b|function\b|\(.*=>)`, 'u'),
  // `async list(user: User) {`
  new RegExp(String.raw`^${MODIFIERS}${KEYWORDS}${NAME}\s*[<(](?!.*=>)`, 'u'),
];

const declaredIn = (text: string): string | undefined =>
  DECLARATIONS.map((each) => each.exec(text)?.[1]).find(Boolean);

function linesOf(file: string): string[] {
  try {
    return statSync(file).size > MAX_SOURCE_BYTES ? [] : readFileSync(file, 'utf8').split('\n');
  } catch {
    return [];
  }
}

/** What stands above the line with less indentation, as git finds the heading of a hunk. */
function headingOf({ file, line }: Caller): string {
  const lines = linesOf(file).slice(0, line).reverse();
  let routes = '';
  let limit = Infinity;
  for (const [at, text] of lines.entries()) {
    // A line that begins with a bracket ends a list of parameters, whose start is further up.
    const indentation = text.search(/\S/);
    if (indentation === -1 || indentation >= limit || /^\s*(?:[)}]|\/[/*])/.test(text)) continue;
    // A formatter may have given each argument a line.
    const whole = text.trim().endsWith('(') ? lines.slice(0, at + 1).reverse() : [text];
    const start = whole
      .map((each) => each.trim())
      .join('')
      .slice(0, MAX_HEADING_LENGTH);
    const route = ROUTE.exec(start)?.[1]?.replace(/['"`]/g, '');
    const name = route ? undefined : declaredIn(text.trim().slice(0, MAX_HEADING_LENGTH));
    if (name !== undefined) return name + routes;
    // It may be no route, as in `transaction('SERIALIZABLE', async () => {`, so the search goes on.
    routes += route ?? '';
    limit = indentation;
  }
  return routes;
}

const places = new WeakMap<Caller, string>();

/**
 * The caller's file and function, in words that stay when lines move. An anonymous function goes by
 * the named function or the route around it, which only the source file can tell.
 */
export function placeOf(caller: Caller): string {
  let place = places.get(caller);
  if (place === undefined) {
    // V8 puts `get ` or the names of the objects that hold a function before its own.
    const name = caller.function?.split(/[ .]/).at(-1) ?? headingOf(caller);
    place = `${caller.file.replaceAll('\\', '/').replace(INCIDENTAL, '')} ${name}`;
    places.set(caller, place);
  }
  return place;
}
