import { together, type Step, type StepName } from './step';

/** All that is read of a node. Its conditions and keys hold the statement's values. */
interface Node {
  readonly 'Node Type': string;
  readonly 'Relation Name'?: string;
  readonly Alias?: string;
  readonly 'Index Name'?: string;
  readonly 'Index Cond'?: string;
  readonly 'Plan Rows'?: number;
  readonly 'Subplan Name'?: string;
  readonly Plans?: readonly Node[];
}

/** The others, such as `Hash` and `Gather`, only pass rows on. */
const STEPS = new Map<string, StepName>([
  ['Nested Loop', 'join'],
  ['Hash Join', 'join'],
  ['Merge Join', 'join'],
  ['Sort', 'sort'],
  ['Incremental Sort', 'sort'],
  ['Aggregate', 'group'],
  ['Group', 'group'],
  ['Unique', 'group'],
  ['WindowAgg', 'group'],
  ['Limit', 'limit'],
  ['Append', 'union'],
  ['Merge Append', 'union'],
  ['Recursive Union', 'union'],
]);

const isBitmap = (node: Node): boolean => node['Node Type'].startsWith('Bitmap');

/** The first column of each index, as the database would write it. */
export type FirstColumns = (index: string) => readonly string[];

/** A string, or a name with what comes before it if that makes it a type or another table's column. */
const STRING_OR_NAME = /'[^']*'|(?:\.|::)?(?:(?:"[^"]*")+|[\w$]+)/g;

function indexNodeOf(node: Node): Node | undefined {
  const bitmap = isBitmap(node) ? node.Plans?.find(isBitmap) : undefined;
  return node['Index Name'] === undefined ? bitmap && indexNodeOf(bitmap) : node;
}

function accessOf(node: Node, firstColumns: FirstColumns): StepName {
  const type = node['Node Type'];
  if (type === 'ModifyTable') return 'write';
  const { 'Index Name': index, 'Index Cond': condition } = indexNodeOf(node) ?? {};
  if (index === undefined) return type.startsWith('Tid') ? 'index lookup' : 'scan';
  if (condition === undefined) return isBitmap(node) ? 'index lookup' : 'index scan';
  // A condition on later columns alone is tested against every entry.
  const first = firstColumns(index);
  const isNarrowed = condition.match(STRING_OR_NAME)?.some((name) => first.includes(name));
  return first.length === 0 || isNarrowed ? 'index lookup' : 'index scan';
}

function stepOf(node: Node, firstColumns: FirstColumns): Step {
  const children = (node.Plans ?? [])
    .filter((child) => !isBitmap(child) || 'Relation Name' in child)
    .map((child): Step => {
      const step = stepOf(child, firstColumns);
      return 'Subplan Name' in child ? { step: 'subquery', children: [step] } : step;
    });
  const table = node['Relation Name'];
  if (table === undefined) {
    const step = STEPS.get(node['Node Type']);
    return step ? { step, children } : together('result', children);
  }
  // Each side of an OR reads an index of its own.
  const sides = node.Plans?.find((child) => child['Node Type'] === 'BitmapOr')?.Plans;
  if (sides) {
    const reads = sides.map((side) =>
      stepOf({ ...node, 'Plan Rows': side['Plan Rows'], Plans: [side] }, firstColumns),
    );
    return together('union', [...reads, ...children]);
  }
  const step = accessOf(node, firstColumns);
  if (step === 'write') return { step, table, children };
  const { Alias: alias, 'Plan Rows': rows } = node;
  return { step, table, alias, index: indexNodeOf(node)?.['Index Name'], rows, children };
}

/** Reads the answer to `EXPLAIN (FORMAT JSON)`. */
export function postgresSteps(json: string, firstColumns: FirstColumns = () => []): Step {
  const plans = JSON.parse(json) as { Plan: Node }[];
  return together(
    'result',
    plans.map(({ Plan }) => stepOf(Plan, firstColumns)),
  );
}
