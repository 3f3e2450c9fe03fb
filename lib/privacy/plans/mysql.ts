import { together, type Step } from './step';

/** All that is read of a row of the plan. */
export interface MysqlPlanRow {
  readonly id: string | undefined;
  readonly select_type: string | undefined;
  readonly table: string | undefined;
  readonly type: string | undefined;
  readonly key: string | undefined;
  readonly rows: string | undefined;
  readonly Extra: string | undefined;
}

function accessOf({ table: alias, type, key: index, rows, Extra }: MysqlPlanRow): Step[] {
  // `<derived2>` and the like stand for another select, which has rows of its own.
  if (alias === undefined || type === undefined || alias.startsWith('<')) return [];
  const step = type === 'ALL' ? 'scan' : type === 'index' ? 'index scan' : 'index lookup';
  const indexes = index && Extra?.includes('union(') ? index.split(',') : [index];
  const steps = indexes.map((each): Step => ({
    step,
    alias,
    index: each,
    rows: Number(rows),
    children: [],
  }));
  return [together('union', steps)];
}

function selectOf(rows: readonly MysqlPlanRow[], subqueries: readonly Step[] = []): Step {
  const mentions = (words: string): boolean => rows.some(({ Extra }) => Extra?.includes(words));
  const step = together('join', [...rows.flatMap(accessOf), ...subqueries]);
  return mentions('Using filesort') ? { step: 'sort', children: [step] } : step;
}

/** Reads the tabular plan. The one in JSON holds literals, and the stored values of some rows. */
export function mysqlSteps(rows: readonly MysqlPlanRow[]): Step {
  const [first = [], ...rest] = [...new Set(rows.map(({ id }) => id))].map((id) =>
    rows.filter((row) => row.id === id && row.select_type !== 'UNION RESULT'),
  );
  const others = rest.filter((select) => select.length > 0);
  const isUnion = (select: MysqlPlanRow[]): boolean => select[0]?.select_type === 'UNION';
  const subqueries = others
    .filter((select) => !isUnion(select))
    .map((select): Step => ({ step: 'subquery', children: [selectOf(select)] }));
  const unions = others.filter(isUnion).map((select) => selectOf(select));
  return together('union', [selectOf(first, subqueries), ...unions]);
}
