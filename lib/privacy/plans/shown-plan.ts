import { detach } from '../../runtime/detach';
import { clip } from '../../runtime/json-size';
import type { PlanStep, Step } from './step';

/** A table of the statement, in names that its sanitised SQL shows too. */
export interface NamedTable {
  readonly table: string;
  readonly columns: readonly string[];
}

const MAX_STEPS = 40;
const MAX_COLUMNS = 6;
const MAX_NAME_BYTES = 128;

const shownName = (name: string): string => detach(clip(name, MAX_NAME_BYTES));

/** An exact estimate can repeat a value, such as that of a `LIMIT` or the bound of a range of ids. */
const blurred = (rows: number): number => Number(rows.toPrecision(2));

/** The bounded part of a plan that may leave the process. */
export function shownPlan(root: Step, named: (step: Step) => NamedTable | undefined): PlanStep {
  let left = MAX_STEPS;
  const show = (step: Step): PlanStep => {
    left -= 1;
    const known = named(step);
    const table = step.table ?? known?.table;
    const columns = known?.columns.slice(0, MAX_COLUMNS).map(shownName) ?? [];
    const children: PlanStep[] = [];
    for (const child of step.children) {
      const isCut = left <= 0;
      children.push(isCut ? { step: 'omitted' } : show(child));
      if (isCut) break;
    }
    return {
      step: step.step,
      ...(table !== undefined && {
        table: shownName(table),
        ...(step.index !== undefined && { index: shownName(step.index) }),
        ...(Number.isFinite(step.rows) && { rows: blurred(step.rows as number) }),
      }),
      ...(columns.length > 0 && { columns }),
      ...(children.length > 0 && { children }),
    };
  };
  return show(root);
}
