import { amountIn, isFields, listIn, textIn } from '../cli/input/fields';
import type { Line } from '../cli/input/line';
import type { PlanStep } from './data';

const MAX_PLANS = 500;
const MAX_STEPS = 100;
const MAX_NAME_LENGTH = 200;

function planIn(root: unknown): PlanStep | undefined {
  let steps = 0;
  const name = (value: unknown): string | undefined => textIn(value, MAX_NAME_LENGTH);
  const read = (node: unknown): PlanStep[] => {
    if (!isFields(node) || ++steps > MAX_STEPS) return [];
    const step = {
      step: name(node.step) ?? '?',
      table: name(node.table),
      index: name(node.index),
      rows: amountIn(node.rows),
      columns: name(listIn(node.columns).map(name).join(', ')),
      children: listIn(node.children).flatMap(read),
    };
    return [step];
  };
  return read(root)[0];
}

/** The latest plan of each query. A query is explained seldom, so its plan serves every request. */
export class Plans {
  readonly #plans = new Map<string, PlanStep>();

  add({ fingerprint = '', fields }: Line): void {
    const plan = planIn(fields.plan);
    if (plan === undefined) return;
    this.#plans.delete(fingerprint);
    this.#plans.set(fingerprint, plan);
    if (this.#plans.size > MAX_PLANS) this.#plans.delete(this.#plans.keys().next().value as string);
  }

  all(): [string, PlanStep][] {
    return [...this.#plans];
  }
}
