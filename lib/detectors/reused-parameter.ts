import type { ReplacedParameter } from '../records/builder';
import type { Listener } from '../records/listener';
import { reportFinding, type DetectorTools } from './detector';
import { code } from './shared/code';
import { stepFinding } from './shared/step-finding';

function hintOf(name: string): string {
  const start = `A query has one value for each name, so this "${name}" replaced that of an earlier part.`;
  if (name.startsWith('orm_param_'))
    return (
      `${start} Each builder numbers the values of its object conditions from 0. Make the subquery ` +
      'with `builder.subQuery()`, which shares the numbers of the builder that it is for.'
    );
  return (
    `${start} Give it a name of its own here, such as ${code(`${name}2`)}, in both the text and ` +
    `the parameters. In a loop, use ${code(`'${name}_' + index`)}. Each part then gets its own value.`
  );
}

/** Finds two parts of one query that give different values to one name. */
export class ReusedParameterDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  parameterReplaced(step: ReplacedParameter): void {
    const { name, uses, ownUses } = step;
    if (uses <= ownUses) return;
    const finding = stepFinding('reusedParameter', step, hintOf(name), { parameter: name });
    reportFinding(this.#tools, finding);
  }
}
