import type { Listener } from '../records/listener';
import type { CutSaveRecord } from '../records/save';
import { roundMs } from '../runtime/round-ms';
import { reportFinding, type DetectorTools } from './detector';
import { code, quote } from './shared/code';

function hintOf({ relation, statement }: CutSaveRecord): string {
  const { entityMetadata, inverseEntityMetadata, propertyPath, isOneToMany } = relation;
  const isDeleted =
    statement.reading.verb === 'DELETE' ||
    relation.inverseRelation?.orphanedRowAction === 'soft-delete';
  const link = `await repository.createQueryBuilder().relation(${quote(propertyPath)}).of(entity).addAndRemove(added, removed)`;
  return (
    `This ${entityMetadata.name} was read with only some of its ${propertyPath}, and save() ` +
    `${isOneToMany && isDeleted ? 'deleted' : 'unlinked'} the others. ` +
    `Save it without the list: set ${code(`entity.${propertyPath} = undefined`)} first. ` +
    `Changes in the list are then not saved: save each ${inverseEntityMetadata.name} itself, ` +
    `and link or unlink rows with ${code(link)}.`
  );
}

/** Finds a `save` that drops the related rows which a filtered join had left out of a list. */
export class UnlinkedRowsDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  cutListSaved(save: CutSaveRecord): void {
    const { relation, statement, rows } = save;
    const { call, durationMs } = statement;
    reportFinding(this.#tools, {
      kind: 'unlinkedRows',
      hint: hintOf(save),
      scope: call.scope,
      call,
      statement,
      fields: {
        entity: relation.entityMetadata.name,
        relations: [relation.propertyPath],
        rows,
        dbTimeMs: roundMs(durationMs),
      },
      size: rows,
    });
  }
}
