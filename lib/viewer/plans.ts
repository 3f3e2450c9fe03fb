import { amountIn, listIn, textIn } from '../digest/reading/fields';
import type { Line } from '../digest/reading/line';
import { isRecord } from '../runtime/check-options';
import { keepLatest } from '../runtime/keep-latest';
import type { PlanStep } from './data';

const MAX_PLANS = 500;
const MAX_STEPS = 100;
const MAX_NAME_LENGTH = 200;

function planIn(root: unknown): PlanStep | undefined {
  let steps = 0;
  const name = (value: unknown): string | undefined => textIn(value, MAX_NAME_LENGTH);
  const read = (node: unknown): PlanStep[] => {
    if (!isRecord(node) || ++steps > MAX_STEPS) return [];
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
    if (plan) keepLatest(this.#plans, fingerprint, plan, MAX_PLANS);
  }

  all(): [string, PlanStep][] {
    return [...this.#plans];
  }
}
