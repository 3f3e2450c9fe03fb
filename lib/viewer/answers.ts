// The page's questions. The server answers them, and a saved report does so in the browser.
import { DIMENSIONS, type Digest, type Finding, type Group } from '../digest/digest';
import type {
  Block,
  Notice,
  RequestDetail,
  RequestRow,
  StatementText,
  StoredDetail,
  StoredRequest,
  ViewerData,
} from './data';

export const PAGE_SIZE = 100;

export interface Listing<Row> {
  readonly total: number;
  readonly page: number;
  readonly rows: readonly Row[];
}

export type ListedRequest = RequestRow & { readonly labels: readonly string[] };

export type ListedGroups = Listing<Group & { readonly perRequest: number | undefined }> &
  Pick<Digest, 'by' | 'statements' | 'totalMs'> &
  Pick<ViewerData, 'plans'>;

/** `sort` names a field. The greatest come first, unless `order` is `asc`. */
function listing<Row extends object>(
  rows: Row[],
  asked: URLSearchParams,
  usual: keyof Row,
): Listing<Row> {
  const field = (asked.get('sort') ?? usual) as keyof Row;
  const sign = asked.get('order') === 'asc' ? 1 : -1;
  rows.sort((first, second) => {
    const [a, b] = [first[field], second[field]];
    if (a === b) return 0;
    return a === undefined ? 1 : b === undefined ? -1 : a! < b! ? -sign : sign;
  });
  const page = Math.max(
    1,
    Math.min(Math.floor(Number(asked.get('page'))) || 1, Math.ceil(rows.length / PAGE_SIZE)),
  );
  return { total: rows.length, page, rows: rows.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE) };
}

const wordsIn = (asked: URLSearchParams): string[] =>
  asked.get('q')?.toLowerCase().match(/\S+/g) ?? [];

const hasAll = (words: readonly string[], ...texts: (string | undefined)[]): boolean =>
  words.every((word) => texts.some((text) => text?.toLowerCase().includes(word)));

function matching({ texts, requests }: Block, asked: URLSearchParams): StoredRequest[] {
  const [words, tag, only] = [wordsIn(asked), asked.get('with'), asked.get('only')];
  // Most requests share their tags with many others.
  const missingByTags = new Map<number, string[] | undefined>();
  const missingFrom = (place: number): string[] | undefined => {
    const tags = texts[place] ?? '';
    if (tag !== null && !tags.split('\n').includes(tag)) return undefined;
    const values = tags.replace(/^\w+:/gm, '');
    return words.filter((word) => !hasAll([word], values));
  };
  return requests.filter(({ tags, id, traceId, status = 0, findings, errors }) => {
    if (only === 'findings' && findings === 0) return false;
    if (only === 'errors' && errors === 0 && status < 500) return false;
    if (!missingByTags.has(tags)) missingByTags.set(tags, missingFrom(tags));
    // A short word such as 404 would be found in many an id by chance.
    return missingByTags
      .get(tags)
      ?.every(
        (word) => word === id?.toLowerCase() || (word.length > 5 && hasAll([word], id, traceId)),
      );
  });
}

function requests({ blocks }: ViewerData, asked: URLSearchParams): Listing<ListedRequest> {
  const found = blocks.flatMap((block) => matching(block, asked));
  const { rows, ...place } = listing(found.reverse(), asked, 'serial');
  const labelsOf = (row: StoredRequest): string[] =>
    blocks.find((block) => block.requests.includes(row))?.texts[row.labels]?.match(/.+/g) ?? [];
  return {
    ...place,
    rows: rows.map((row) => ({ ...row, detail: undefined, labels: labelsOf(row) })),
  };
}

function request({ blocks, plans }: ViewerData, asked: URLSearchParams): RequestDetail | null {
  const serial = Number(asked.get('serial'));
  for (const { texts, requests } of blocks) {
    const found = requests.find((each) => each.serial === serial);
    if (found === undefined) continue;
    const { detail, ...row } = found;
    const stored = JSON.parse(detail) as StoredDetail;
    const at = <Value>(place: number): Value => JSON.parse(texts[place] ?? 'null') as Value;
    const statements = stored.statements.map(([text, startMs, durationMs, poolWaitMs, rows]) => {
      return { ...at<StatementText>(text), startMs, durationMs, poolWaitMs, rows };
    });
    const fingerprints = new Set(statements.map(({ fingerprint }) => fingerprint));
    return {
      row,
      statements,
      findings: stored.findings.map(at<Finding>),
      notices: stored.notices.map(at<Notice>),
      plans: plans.filter(([fingerprint]) => fingerprints.has(fingerprint)),
      traceUrl: texts[stored.traceUrl ?? -1]?.split('{traceId}').join(row.traceId ?? ''),
    };
  }
  return null;
}

function groups({ digests, plans }: ViewerData, asked: URLSearchParams): ListedGroups {
  const by = DIMENSIONS.find((name) => name === asked.get('by')) ?? 'query';
  const { groups, routes, statements, totalMs } = digests[by];
  const words = wordsIn(asked);
  const averages = new Map(routes.map((route) => [route.key, route.statements / route.requests]));
  const found = groups
    .filter(({ key, sql, callers = [] }) => hasAll(words, key, sql, ...callers))
    .map((group) => ({ ...group, perRequest: averages.get(group.key) || undefined }));
  const listed = listing(found, asked, 'totalMs');
  const keys = new Set(listed.rows.map(({ key }) => key));
  return { ...listed, by, statements, totalMs, plans: plans.filter(([key]) => keys.has(key)) };
}

export const ANSWERS = {
  overview: ({ overview }: ViewerData) => overview,
  requests,
  request,
  groups,
  findings: ({ digests }: ViewerData, asked: URLSearchParams) =>
    listing([...digests.query.findings], asked, 'costMs'),
};

export type Question = keyof typeof ANSWERS;
export type Answer<Name extends Question> = ReturnType<(typeof ANSWERS)[Name]>;
