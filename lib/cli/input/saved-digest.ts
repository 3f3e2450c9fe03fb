import { DIGEST_VERSION, type Digest } from '../../digest/digest';
import { objectIn } from '../../digest/reading/fields';
import { isRecord } from '../../runtime/check-options';
import { CommandError } from './command-error';

type Shape = Readonly<Record<string, (value: unknown) => boolean>>;

const number = (value: unknown): boolean => typeof value === 'number';
const text = (value: unknown): boolean => typeof value === 'string';
const optionalText = (value: unknown): boolean => value === undefined || text(value);
const texts = (value: unknown): boolean => Array.isArray(value) && value.every(text);
const listOf = (shape: Shape) => (value: unknown) =>
  Array.isArray(value) && value.every((item) => misfit(item, shape) === undefined);

const misfit = (value: unknown, shape: Shape): string | undefined =>
  Object.entries(shape).find(([name, fits]) => !isRecord(value) || !fits(value[name]))?.[0];

/** What `diff` reads of it. */
const DIGEST: Shape = {
  statements: number,
  totalMs: number,
  requests: number,
  skippedLines: number,
  groups: listOf({ key: text, count: number, totalMs: number, sql: text, callers: texts }),
  routes: listOf({ key: text, requests: number, statements: number, maxStatements: number }),
  findings: listOf({
    ...{ kind: text, message: text, hint: text, subject: text, routes: texts },
    ...{ caller: optionalText, sql: optionalText, fingerprint: optionalText },
    ...{ occurrences: number, costMs: number },
    details: (value) =>
      isRecord(value) && !Object.values(value).some((each) => typeof each === 'object'),
  }),
};

/** Undefined if the text is something else, such as a log. */
export function savedDigestIn(json: string, file: string): Digest | undefined {
  const saved = objectIn(json);
  if (saved === undefined || !('version' in saved && 'groups' in saved)) return undefined;
  if (saved.version !== DIGEST_VERSION) {
    throw new CommandError(
      `${file} is a digest of version ${JSON.stringify(saved.version)}, and this release reads version ${DIGEST_VERSION}. Update typeorm-tracing, or save it again with \`digest --json\`.`,
    );
  }
  if (saved.by !== 'query' || saved.omittedGroups !== 0) {
    throw new CommandError(
      `${file} does not list every query. Save it with \`digest --json\`, without --by and --top.`,
    );
  }
  const field = misfit(saved, DIGEST);
  if (field === undefined) return saved as unknown as Digest;
  throw new CommandError(
    `${file} is a damaged digest: "${field}" is not as it was written. Save it again with \`digest --json\`.`,
  );
}
