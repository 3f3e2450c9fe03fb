// The page's questions. The server answers them, and a saved report does so in the browser.
import { DIMENSIONS, findingKey, type Digest, type Finding, type Group } from '../digest/digest';
import { briefSql, createIndexOf, sqlOf } from '../digest/wording';
import { isWrongResult } from '../records/finding-kinds';
import { groupBy } from '../runtime/group-by';
import type {
  Label,
  Notice,
  QueryFacts,
  RequestDetail,
  RequestRow,
  ShownFinding,
  SourceReader,
  StatementText,
  StoredDetail,
  ViewerData,
} from './data';
import { firstPartsOf, itemsOf, joinerOf, rowOf, type Part } from './request-parts';
import { inId, inTags, inText, wordsIn } from './search';

export const PAGE_SIZE = 100;
const MAX_STATEMENTS = 2000;

export interface Listing<Row> {
  readonly total: number;
  readonly page: number;
  readonly rows: readonly Row[];
}

export type ListedRequest = RequestRow & {
  readonly labels: readonly Label[];
  readonly fields: readonly string[];
};

export type ListedGroup = Group & QueryFacts & { readonly perRequest: number | undefined };

export type ListedGroups = Listing<ListedGroup> &
  Pick<Digest, 'by' | 'statements' | 'totalMs' | 'untimed'>;

/** `sort` names a field. The greatest come first, unless `order` is `asc`. */
function sorted<Row extends object>(rows: Row[], asked: URLSearchParams, usual: keyof Row): Row[] {
  const field = (asked.get('sort') ?? usual) as keyof Row;
  const sign = asked.get('order') === 'asc' ? 1 : -1;
  return rows.sort((first, second) => {
    const [a, b] = [first[field], second[field]];
    if (a === b) return 0;
    return a === undefined ? 1 : b === undefined ? -1 : a! < b! ? -sign : sign;
  });
}

function pageOf<Row, Shown>(
  rows: readonly Row[],
  asked: URLSearchParams,
  show: (row: Row) => Shown,
): Listing<Shown> {
  const page = Math.max(
    1,
    Math.min(Math.floor(Number(asked.get('page'))) || 1, Math.ceil(rows.length / PAGE_SIZE)),
  );
  const shown = rows.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  return { total: rows.length, page, rows: shown.map(show) };
}

function factsFinder({ plans, digests }: ViewerData): (fingerprint?: string) => QueryFacts {
  const planOf = new Map(plans);
  const findingsOf = groupBy(digests.query.findings, ({ fingerprint }) => fingerprint);
  return (fingerprint = '') => ({
    plan: planOf.get(fingerprint),
    findings: findingsOf.get(fingerprint) ?? [],
  });
}

const shownIn =
  ({ plans }: ViewerData, readSource?: SourceReader) =>
  (finding: Finding): ShownFinding => ({
    ...finding,
    plan: plans.find(([fingerprint]) => fingerprint === finding.fingerprint)?.[1],
    source: finding.caller === undefined ? undefined : readSource?.(finding.caller),
  });

/** Most requests share their tags with many others, so each text is tested once. */
function cached(test: (text: string) => boolean): (text?: string) => boolean {
  const known = new Map<string, boolean>();
  return (text = '') => known.get(text) ?? (known.set(text, test(text)).get(text) as boolean);
}

function filtersFor(asked: URLSearchParams): ((part: Part) => boolean)[] {
  const [tag, only] = [asked.get('with'), asked.get('only')];
  const filters = wordsIn(asked).map((word) => {
    const isTagged = cached((tags) => inTags(word, tags.split('\n')));
    const isInFields = cached((fields) =>
      inTags(
        word,
        fields.split('\n').map((each) => `:${each}`),
      ),
    );
    return ({ texts, stored: { tags, fields, id, key, traceId } }: Part) =>
      isTagged(texts[tags]) || isInFields(texts[fields]) || inId(word, [id, key, traceId]);
  });
  const hasTag = cached((tags) => tags.split('\n').includes(tag ?? ''));
  if (tag !== null) filters.push(({ texts, stored }) => hasTag(texts[stored.tags]));
  if (only === 'findings') filters.push(({ stored }) => stored.findings > 0);
  if (only === 'errors') {
    filters.push(
      ({ stored: { errors, status = 0, isCancelled } }) =>
        errors > 0 || status >= 500 || isCancelled,
    );
  }
  return filters;
}

function requests({ blocks }: ViewerData, asked: URLSearchParams): Listing<ListedRequest> {
  const filters = filtersFor(asked);
  const join = joinerOf(blocks);
  const found: RequestRow[] = [];
  for (const { texts, requests } of blocks) {
    for (const stored of requests) {
      const parts = join({ texts, stored });
      if (filters.every((test) => parts.some(test))) found.push(rowOf(parts));
    }
  }
  const { rows, ...place } = pageOf(sorted(found.reverse(), asked, 'serial'), asked, (row) => row);
  const firsts = firstPartsOf(blocks, new Set(rows.map(({ key }) => key)));
  const listed = rows.map((row) => {
    const parts = join(firsts.get(row.key) as Part);
    const labels = itemsOf(parts, 'labels').map((label) => JSON.parse(label) as Label);
    return { ...row, detail: undefined, labels, fields: itemsOf(parts, 'fields') };
  });
  return { ...place, rows: listed };
}

/** One for each mistake that a request made, with wrong results first and then the costliest. */
function addedUp(findings: readonly Finding[]): Finding[] {
  const rank = ({ kind }: Finding): number => Number(isWrongResult(kind));
  return [...groupBy(findings, (each) => `${findingKey(each)} ${each.caller}`).values()]
    .map((all) => {
      // A missing index costs what its query took in all requests.
      const own = all.filter((each) => createIndexOf(each) === undefined);
      const costMs = own.reduce((sum, each) => sum + each.costMs, 0);
      return { ...all[0], occurrences: all.length, costMs };
    })
    .sort((a, b) => rank(b) - rank(a) || b.costMs - a.costMs);
}

function request(
  data: ViewerData,
  asked: URLSearchParams,
  readSource?: SourceReader,
): RequestDetail | null {
  const [first] = firstPartsOf(data.blocks, new Set([asked.get('key')])).values();
  if (first === undefined) return null;
  const parts = joinerOf(data.blocks)(first);
  const row = { ...rowOf(parts), detail: undefined };
  const details = parts.map(({ texts, stored }) => {
    const { statements, findings, notices, traceUrl } = JSON.parse(stored.detail) as StoredDetail;
    const at = <Value>(place: number): Value => JSON.parse(texts[place] ?? 'null') as Value;
    return {
      statements: statements.map(([text, startMs, durationMs, poolWaitMs, rows, transaction]) => {
        return { ...at<StatementText>(text), startMs, durationMs, poolWaitMs, rows, transaction };
      }),
      findings: findings.map(at<Finding>),
      notices: notices.map(at<Notice>),
      traceUrl: texts[traceUrl ?? -1]?.split('{traceId}').join(row.traceId ?? ''),
    };
  });
  const statements = details.flatMap((each) => each.statements).slice(0, MAX_STATEMENTS);
  const factsOf = factsFinder(data);
  return {
    row,
    statements,
    findings: addedUp(details.flatMap((each) => each.findings)).map(shownIn(data, readSource)),
    notices: details.flatMap((each) => each.notices),
    fields: itemsOf(parts, 'fields'),
    queries: [...new Set(statements.map((each) => each.fingerprint))].map((each) => [
      each,
      factsOf(each),
    ]),
    traceUrl: details.find((each) => each.traceUrl)?.traceUrl,
  };
}

function groups(data: ViewerData, asked: URLSearchParams): ListedGroups {
  const by = DIMENSIONS.find((name) => name === asked.get('by')) ?? 'query';
  const { groups, routes, statements, totalMs, untimed } = data.digests[by];
  const words = wordsIn(asked);
  const factsOf = factsFinder(data);
  const averages = new Map(routes.map((route) => [route.key, route.statements / route.requests]));
  const has = (group: Group, word: string): boolean => {
    const { key, sql, callers = [] } = group;
    if (by !== 'query') return inText(word, [key]);
    const labels = factsOf(key).findings.map(({ message }) => message);
    return inId(word, [key]) || inText(word, [sql, ...callers, ...labels, sqlOf(group)]);
  };
  const found = groups
    .filter((group) => words.every((word) => has(group, word)))
    .map((group) => {
      const average = averages.get(group.key) ?? NaN;
      return { ...group, perRequest: average > 0 && average < Infinity ? average : undefined };
    });
  const listed = pageOf(sorted(found, asked, 'totalMs'), asked, (group) => ({
    ...group,
    ...factsOf(by === 'query' ? group.key : undefined),
  }));
  return { ...listed, by, statements, totalMs, untimed };
}

/** In the digest's order. */
function findings(
  data: ViewerData,
  asked: URLSearchParams,
  readSource?: SourceReader,
): Listing<ShownFinding> {
  const words = wordsIn(asked);
  const found = data.digests.query.findings.filter((finding) => {
    const { kind, message, caller, routes, subject, sql = '', fingerprint } = finding;
    return words.every(
      (word) =>
        inId(word, [fingerprint]) ||
        findingKey(finding).toLowerCase().split(' ').includes(word) ||
        inText(word, [kind, message, caller, subject, ...routes, briefSql(sql)]),
    );
  });
  return pageOf(found, asked, shownIn(data, readSource));
}

export const ANSWERS = {
  overview: ({ overview }: ViewerData) => overview,
  requests,
  request,
  groups,
  findings,
};

export type Question = keyof typeof ANSWERS;
export type Answer<Name extends Question> = ReturnType<(typeof ANSWERS)[Name]>;
