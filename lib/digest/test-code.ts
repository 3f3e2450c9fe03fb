const WORD = '(?:tests?|specs?|e2e|e2e-spec|fixtures?|seeds?|seeders?)';
const TEST_PATH = new RegExp(`(?:^|/)(?:__)?${WORD}(?:__)?/|(?:^|[/.])${WORD}\\.\\w+$`, 'i');

/** The file of a `path:line`, the same on every system. */
export const fileOf = (caller: string): string => caller.replace(/:\d+$/, '').replaceAll('\\', '/');

/** Whether a folder, or the last part of the file's name, is that of a test, a fixture or a seed. */
export const isTestCode = (caller: string): boolean => TEST_PATH.test(fileOf(caller));

/** Whether a unit of work is a test, as `run` names them. */
export const isTestUnit = (route: string | undefined): boolean =>
  route?.startsWith('test: ') ?? false;
