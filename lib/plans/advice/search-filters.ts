import type { Filter, Source } from '../reading/sources';
import { hasIndexOn, isKey, SHORT_SCAN_ROWS } from './filter-columns';
import { columnOf, type Surveyed } from './survey';

/** To gather rows from several indexes, or from one of trigrams, costs more than a plain lookup. */
const MAX_SEARCH_SHARE = 1 / 50;
/** PostgreSQL would rather scan a smaller table than look up each trigram of a word. */
const MIN_TRIGRAM_ROWS = 5000;

/**
 * The filters that lack an index in an `OR` across columns, or in a search for a pattern. The
 * database scans the table until every side has one.
 */
export async function searchFilters(
  { limit = Infinity }: Source,
  { table, searches, sample }: Surveyed,
  isSorted: boolean,
): Promise<Filter[]> {
  const isIndexed = (filter: Filter): boolean =>
    filter.kind === 'pattern'
      ? columnOf(table, filter.column)?.trigrams === 'indexed'
      : hasIndexOn(table, [filter]);
  const isUsable = (filter: Filter): boolean =>
    filter.kind === 'pattern' ? table.rows >= MIN_TRIGRAM_ROWS : isKey(filter);

  for (const search of searches) {
    const branches = search.map((branch) => branch.filter(isUsable));
    if (branches.some(({ length }) => length === 0)) continue;
    const shareOf = await sample.shares(branches.flat());
    const chosen = branches.flatMap((branch) => {
      const narrow = branch
        .filter((filter) => shareOf([filter]) <= MAX_SEARCH_SHARE)
        .sort((a, b) => shareOf([a]) - shareOf([b]));
      return narrow.find(isIndexed) ?? narrow[0] ?? [];
    });
    const share = chosen.reduce((sum, filter) => sum + shareOf([filter]), 0);
    const isShortScan = !isSorted && limit / share < SHORT_SCAN_ROWS;
    if (chosen.length < branches.length || share > MAX_SEARCH_SHARE || isShortScan) continue;
    const missing = chosen.filter((filter) => !isIndexed(filter));
    const byIndex = missing.map(
      (each) => [`${each.kind === 'pattern'} ${each.column}`, each] as const,
    );
    return [...new Map(byIndex).values()];
  }
  return [];
}
