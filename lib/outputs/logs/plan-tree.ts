import type { PlanStep } from '../../privacy/plans/step';

function labelOf({ step, table, index, columns, rows }: PlanStep): string {
  return [
    step,
    table === undefined ? '' : ` ${table}`,
    index === undefined ? '' : ` using ${index}`,
    columns === undefined ? '' : ` by ${columns.join(', ')}`,
    rows === undefined ? '' : ` (~${rows.toLocaleString('en-US')} ${rows === 1 ? 'row' : 'rows'})`,
  ].join('');
}

/** A line for each step, for a person at a terminal. */
export function planTree(plan: PlanStep): string[] {
  const below = (plan.children ?? []).flatMap((child, at, { length }) => {
    const [first, rest] = at === length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return planTree(child).map((line, place) => (place === 0 ? first : rest) + line);
  });
  return [labelOf(plan), ...below];
}
