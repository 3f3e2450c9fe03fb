// A hint has its code between backticks. The specs here run that code, as a user who pastes it would.
import * as typeorm from 'typeorm';

/** The pieces of code in a hint, in order. */
export const codeOf = (hint: string): string[] =>
  [...hint.matchAll(/`` (.+?) ``|`([^`]+)`/gs)].map(([, quoting, code]) => quoting ?? code);

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;
const EXPORTS = Object.fromEntries(Object.entries(typeorm).filter(([name]) => /^[A-Z]/.test(name)));

/** Runs statements that can `await` and `return`, with TypeORM's exports and these variables in scope. */
export function run(code: string, variables: Record<string, unknown> = {}): Promise<any> {
  const scope = { ...EXPORTS, ...variables };
  // In a block, so that the code may declare a name that is among them.
  return new AsyncFunction(...Object.keys(scope), `{ ${code}\n}`)(...Object.values(scope));
}

/** The value of an expression. */
export const evaluate = (code: string, variables?: Record<string, unknown>) =>
  run(`return (${code});`, variables);
