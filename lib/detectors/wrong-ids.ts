import type { PartialInsert } from '../records/builder';
import type { Listener } from '../records/listener';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { code, tree } from './shared/code';

/** An id that was sent is known to be right. Any other comes from the object's place in the list. */
function isInDoubt({ sent, left }: PartialInsert['ids'][number]): boolean {
  if (left === undefined || left === null) return false;
  // The database may give a UUID back in lower case, and a `bigint` as a string.
  const plain = (id: unknown): string => `${id as string}`.toLowerCase();
  return plain(sent) !== plain(left);
}

function hintOf({ statement: { call }, key }: PartialInsert): string {
  const change = call.write?.isOfBuilder
    ? 'Add `.updateEntity(false)` before execute()'
    : 'Write it with a query builder: insert(), orUpdate() and `.updateEntity(false)`';
  const where = key && tree(key.map((path) => [path, `row.${path}`]));
  const read = where
    ? `: ${code(`await repository.findBy(rows.map((row) => (${where})))`)}`
    : ' by a unique key.';
  return (
    'The database skipped some rows, but TypeORM hands out ids by position, so an object can get ' +
    `the id of another row. ${change}. The objects then get no generated values, and the ` +
    `result no identifiers. If you need the ids, read the rows back${read}`
  );
}

/** Finds an insert after which the objects' ids cannot be trusted. */
export class WrongIdsDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  rowsSkipped(insert: PartialInsert): void {
    const { statement, entity, ids, inserted } = insert;
    if (!ids.some(isInDoubt)) return;
    const { call, durationMs } = statement;
    reportFinding(this.#tools, {
      kind: 'wrongIds',
      hint: hintOf(insert),
      scope: call.scope,
      call,
      statement,
      fields: {
        entity: entity.name,
        entities: ids.length,
        rows: inserted,
        dbTimeMs: roundMs(durationMs),
      },
      size: ids.length,
    });
  }
}
