import { groupBy } from '../runtime/group-by';
import { parseSql } from '../sql/parse-sql';
import type { Digest, Group } from './digest';

const SCHEMA_WORK =
  /^\s*(?:CREATE|ALTER|DROP|COMMENT|PRAGMA)\b|\bFROM ["`]?(?:information_schema|pg_|sqlite_master)/i;
const QUALIFIER = /(?<![\w$-])["`]?([\w$-]+)["`]?\./g;

/** Whether it changes the schema or reads the catalog, as `synchronize` and migrations do. */
export const isSchemaWork = ({ sql = '' }: Group): boolean => SCHEMA_WORK.test(sql);

const sum = <Item>(items: readonly Item[], of: (item: Item) => number): number =>
  items.reduce((total, item) => total + of(item), 0);

/** Without the work on schemas, and without their names: tests may make one up for each run. */
export function comparable(digest: Digest): Digest {
  const schemas = new Set(digest.groups.map(({ table }) => table?.split('.').at(-2)));
  const plain = (text: string): string =>
    text.replace(QUALIFIER, (all, name: string) => (schemas.has(name) ? '' : all));
  const keys = new Map<string, string>();
  const queries = digest.groups
    .filter((group) => !isSchemaWork(group))
    .map((group) => {
      const sql = group.sql && plain(group.sql);
      if (!sql || sql === group.sql) return group;
      const key = parseSql(sql, 'other_sql').fingerprint;
      keys.set(group.key, key);
      return { ...group, key, sql };
    });
  const groups = Array.from(groupBy(queries, ({ key }) => key).values(), (alike) => ({
    ...alike[0],
    count: sum(alike, ({ count }) => count),
    totalMs: sum(alike, ({ totalMs }) => totalMs),
    callers: alike.flatMap(({ callers = [] }) => callers),
  }));
  const rekeyed = (counts: Readonly<Record<string, number>>): Record<string, number> => {
    const alike = groupBy(Object.entries(counts), ([key]) => keys.get(key) ?? key);
    const sums = Array.from(alike, ([key, each]) => [key, sum(each, ([, runs]) => runs)] as const);
    return Object.fromEntries(sums.sort());
  };
  return {
    ...digest,
    groups,
    routes: digest.routes.map((each) => ({
      ...each,
      queries: each.queries && rekeyed(each.queries),
    })),
    findings: digest.findings.map((each) => ({ ...each, subject: plain(each.subject) })),
  };
}
