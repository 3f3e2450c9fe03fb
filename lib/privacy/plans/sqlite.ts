import { together, type Step, type StepName } from './step';

/** A row of the answer to `EXPLAIN QUERY PLAN`. */
export interface SqlitePlanRow {
  readonly id: string | undefined;
  readonly parent: string | undefined;
  readonly detail: string | undefined;
}

const ACCESS = /^(SCAN|SEARCH) (.+?)(?: EXISTS)?(?: USING (.+?))?(?: LEFT-JOIN)?$/s;
const INDEX = /^(?:COVERING )?INDEX (.+?)(?: \([^()]*(?:\([^()]*\)[^()]*)*\))?$/s;
const SUBQUERY = /^(?:CO-ROUTINE|MATERIALIZE|(?:CORRELATED )?(?:SCALAR|LIST) SUBQUERY)/;

function accessOf(verb: string, using: string): StepName {
  if (using.startsWith('AUTOMATIC')) return 'temporary index';
  // The search for a minimum or a maximum names no index if it reads every row.
  if (using === '') return 'scan';
  return verb === 'SEARCH' ? 'index lookup' : 'index scan';
}

function stepsOf({ id, detail = '' }: SqlitePlanRow, all: readonly SqlitePlanRow[]): Step[] {
  const rows = all.filter(({ parent }) => parent === id);
  const [, verb, alias = '', using = ''] = ACCESS.exec(detail) ?? [];
  if (verb !== undefined) {
    if (/CONSTANT ROWS?$/.test(alias)) return [];
    const index = using.includes('PRIMARY KEY') ? 'PRIMARY' : INDEX.exec(using)?.[1];
    return [{ step: accessOf(verb, using), alias, index, children: [] }];
  }
  if (SUBQUERY.test(detail)) return [{ step: 'subquery', children: [selectOf(rows, all)] }];
  if (rows.length === 0) return [];
  if (!/^(?:COMPOUND QUERY|MULTI-INDEX OR|MERGE)/.test(detail)) return [selectOf(rows, all)];
  return [{ step: 'union', children: rows.flatMap((row) => stepsOf(row, all)) }];
}

function selectOf(rows: readonly SqlitePlanRow[], all: readonly SqlitePlanRow[]): Step {
  let step = together(
    'join',
    rows.flatMap((row) => stepsOf(row, all)),
  );
  for (const { detail = '' } of rows) {
    if (!detail.startsWith('USE TEMP B-TREE')) continue;
    step = { step: detail.endsWith('ORDER BY') ? 'sort' : 'group', children: [step] };
  }
  return step;
}

export function sqliteSteps(rows: readonly SqlitePlanRow[]): Step {
  return selectOf(
    rows.filter(({ parent }) => parent === '0'),
    rows,
  );
}
