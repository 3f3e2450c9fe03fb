import { DIGEST_VERSION, type Digest } from '../../digest/digest';
import { marksOf } from '../../digest/findings';
import { amountIn, listIn, objectIn, type Fields } from '../../digest/reading/fields';
import { isRecord } from '../../runtime/check-options';
import { CommandError } from './command-error';

type Check = (value: unknown) => boolean;
type Shape = Readonly<Record<string, Check>>;

const number: Check = (value) => typeof value === 'number';
const text: Check = (value) => typeof value === 'string';
const texts: Check = (value) => Array.isArray(value) && value.every(text);
const optional = (fits: Check) => (value: unknown) => value === undefined || fits(value);
const recordOf = (fits: Check) => (value: unknown) =>
  isRecord(value) && Object.values(value).every(fits);
const listOf = (shape: Shape) => (value: unknown) =>
  Array.isArray(value) && value.every((item) => misfit(item, shape) === undefined);

const misfit = (value: unknown, shape: Shape): string | undefined =>
  Object.entries(shape).find(([name, fits]) => !isRecord(value) || !fits(value[name]))?.[0];

/** What `diff` reads of it. */
const DIGEST: Shape = {
  groups: listOf({ key: text, count: number, totalMs: number, sql: text, callers: texts }),
  routes: listOf({
    ...{ key: text, requests: number, statements: number, maxStatements: number },
    queries: optional(recordOf(number)),
  }),
  outsideRequests: optional(listOf({ key: text, statements: number })),
  findings: listOf({
    ...{ kind: text, message: text, hint: text, subject: text, routes: texts },
    ...{ id: optional(text), caller: optional(text), otherCallers: optional(texts) },
    ...{ sql: optional(text), fingerprint: optional(text) },
    ...{ occurrences: number, costMs: number, maxCount: optional(number) },
    details: recordOf((value) => typeof value !== 'object'),
  }),
  statements: number,
  totalMs: number,
  requests: number,
  skippedLines: number,
};

/** Gives a baseline the fields that it leaves out. They are read as unknown, and never shown. */
function filledIn(baseline: Fields): Fields {
  const fill = (list: unknown, blanks: object): unknown =>
    Array.isArray(list) ? list.map((item: object) => ({ ...blanks, ...item })) : list;
  const requestsOf = (route: unknown): number => (isRecord(route) && amountIn(route.requests)) || 0;
  return {
    ...{ statements: 0, totalMs: 0, skippedLines: 0 },
    ...baseline,
    requests: listIn(baseline.routes).reduce((sum: number, route) => sum + requestsOf(route), 0),
    groups: fill(baseline.groups, { totalMs: 0, callers: [] }),
    findings: fill(baseline.findings, { hint: '', occurrences: 0, costMs: 0, details: {} }),
  };
}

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
  const whole = saved.baseline ? filledIn(saved) : saved;
  const field = misfit(whole, DIGEST);
  if (field === undefined) {
    const digest = whole as unknown as Digest;
    return { ...digest, findings: digest.findings.map((each) => ({ ...each, ...marksOf(each) })) };
  }
  throw new CommandError(
    `${file} is a damaged digest: "${field}" is not as it was written. Save it again with \`digest --json\`.`,
  );
}
