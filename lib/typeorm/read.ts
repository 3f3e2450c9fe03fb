import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { StatementRecord } from '../records/database';
import type { ReadRecord, Term } from '../records/read';
import type { ReadShape, Source } from '../records/read-shape';
import type { Call, CallRead } from './call';
import { currentCall } from './current-call';
import { checkLists, cutRelationsOf, noteCutLists } from './cut-lists';
import { whereBehaviourOf, type Builder, type EntitiesAndRaw, type Method } from './internals';
import { observerOf } from './observer';
import { BuilderShape } from './read-shape';
import { hasGap, termsOf } from './where';

/** How TypeORM's `RelationLoader` names the parts of a key. */
const PART_OF_KEY = /_entity_\d+_\d+$/;

/** What a call keeps of its read. A call can outlive its builder and its entities by far. */
class ReadStatements implements CallRead {
  dbTimeMs = 0;
  main: StatementRecord | undefined = undefined;
  keyRows: number | undefined = undefined;
  #toMain: number;

  constructor({ expressionMap: { skip, take, joinAttributes } }: Builder) {
    // To page through a join, TypeORM first asks for the keys.
    this.#toMain = (skip || take) && joinAttributes.length > 0 ? 2 : 1;
  }

  noteStatement(statement: StatementRecord): void {
    this.dbTimeMs += statement.durationMs;
    if (statement.isOfQueryCache || this.#toMain-- <= 0) return;
    this.keyRows = this.main?.rows;
    this.main = statement;
  }
}

const NO_RECORD: CallRead = { dbTimeMs: 0, noteStatement() {} };

const EXISTS = new Set(['exists', 'existsBy', 'getExists']);
const RAW_LISTS = new Set(['getRawMany', 'execute', 'stream']);

class Read implements ReadRecord {
  readonly call: Call;
  readonly entity: EntityMetadata;
  readonly statement: StatementRecord;
  readonly dbTimeMs: number;
  readonly #builder: Builder;
  readonly #result: EntitiesAndRaw;
  #shape: ReadShape | undefined;

  constructor(
    call: Call,
    entity: EntityMetadata,
    statement: StatementRecord,
    builder: Builder,
    result: EntitiesAndRaw,
  ) {
    this.call = call;
    this.entity = entity;
    this.statement = statement;
    this.dbTimeMs = call.read?.dbTimeMs || statement.durationMs;
    this.#builder = builder;
    this.#result = result;
  }

  get rows(): number {
    return this.#result.raw.length;
  }

  get keyRows(): number | undefined {
    return (this.call.read as ReadStatements).keyRows;
  }

  get entities(): number {
    return this.#result.entities.length;
  }

  get paging(): ReadRecord['paging'] {
    return this.#builder.expressionMap;
  }

  get orderedBy(): ReadRecord['orderedBy'] {
    const { orderBys, allOrderBys } = this.#builder.expressionMap;
    if (Object.keys(orderBys).length > 0) return 'call';
    return Object.keys(allOrderBys).length > 0 ? 'entity' : undefined;
  }

  get shape(): ReadShape {
    return (this.#shape ??= new BuilderShape(this.#builder, this.entity, this.call.method));
  }

  where(): Term[][] {
    const dropsNull = whereBehaviourOf(this.call.observer.dataSource)?.null !== 'sql-null';
    const branches = [this.#builder.findOptions?.where].flat();
    return branches.map((each) => termsOf(each, this.entity, dropsNull));
  }

  hasGap(): boolean {
    const { findOptions, conditions, expressionMap } = this.#builder;
    // What the find options give is one entry, if it is anything. `where()` would replace it.
    return (
      hasGap(findOptions?.where) &&
      expressionMap.wheres.every(
        ({ condition }) =>
          conditions && typeof condition === 'string' && condition.includes(conditions),
      )
    );
  }

  loadsByCompositeKey(): boolean {
    return Object.keys(this.#builder.expressionMap.parameters).some((key) => PART_OF_KEY.test(key));
  }

  countObjects(): number {
    const { root, joins } = this.shape;
    const built = new Map<Source, unknown[]>([[root, this.#result.entities]]);
    for (const join of joins) {
      const name = join.path.slice(join.path.lastIndexOf('.') + 1);
      // Unlike the property, `getEntityValue` does not set off a lazy relation.
      const valueOf = (parent: ObjectLiteral): unknown =>
        (join.relation ? join.relation.getEntityValue(parent) : parent[name]) ?? [];
      built.set(join, (built.get(join.parent) as ObjectLiteral[]).flatMap(valueOf));
    }
    return [...built.values()].reduce((sum, { length }) => sum + length, 0);
  }
}

/** No finding is about a page of one table, so that is spared a record and the promise for it. */
function isPlainPage({ expressionMap: { take, joinAttributes }, findOptions }: Builder): boolean {
  return Boolean(take) && joinAttributes.length === 0 && !hasGap(findOptions?.where);
}

/** A `save` first reads its rows, with the keys in each relation that its entities have set. */
function runReadOfSave(call: Call, builder: Builder, reading: unknown): unknown {
  const { mainAlias, relationIdAttributes } = builder.expressionMap;
  const relations =
    mainAlias && relationIdAttributes.length > 0 ? cutRelationsOf(mainAlias.metadata) : [];
  if (relations.length === 0) return reading;
  return (reading as Promise<EntitiesAndRaw>).then((result) => {
    checkLists(call, relations, result.entities);
    return result;
  });
}

/** Runs a builder's `executeEntitiesAndRawResults`, through which every read of entities goes. */
export function runRead(builder: Builder, execute: Method<Builder>, args: unknown[]): unknown {
  const observer = observerOf(builder);
  const outputs = observer?.outputs;
  const isHeard = outputs && (outputs.hears('readEnded') || outputs.hears('cutListSaved'));
  const call = observer && isHeard ? currentCall(observer) : undefined;
  const { mainAlias, joinAttributes } = builder.expressionMap;
  if (call?.method === 'save') return runReadOfSave(call, builder, execute.apply(builder, args));
  if (!call || call.read || call.isWrite || call.isSchemaWork || !mainAlias?.hasMetadata)
    return execute.apply(builder, args);
  if (isPlainPage(builder)) {
    // What it goes on to read, such as its relations, is still not the call's own read.
    call.read = NO_RECORD;
    return execute.apply(builder, args);
  }
  const statements = (call.read = new ReadStatements(builder));
  return (execute.apply(builder, args) as Promise<EntitiesAndRaw>).then((result) => {
    if (joinAttributes.length > 0 && outputs?.hears('cutListSaved'))
      noteCutLists(builder.expressionMap, result.entities);
    // There is none if the query cache answered.
    if (statements.main) {
      const read = new Read(call, mainAlias.metadata, statements.main, builder, result);
      call.observer.outputs?.emit('readEnded', read);
    }
    return result;
  });
}

function watchRawPage({ expressionMap }: Builder, call: Call): void {
  // The builder can be changed while its statement runs.
  const { take, skip, limit, offset, joinAttributes, queryType } = expressionMap;
  if (!(take || skip) || queryType !== 'select' || call.read || call.isSchemaWork) return;
  const paging = { take, skip, limit, offset };
  const hasJoins = joinAttributes.length > 0;
  call.read = {
    dbTimeMs: 0,
    noteStatement(statement) {
      if (statement.isOfQueryCache || statement.reading.kind !== 'read') return;
      call.observer.outputs?.emit('rawPageEnded', { statement, paging, hasJoins });
    },
  };
}

/** For the reads that build no entities: a raw one with paging, and an `exists` with a gap in its `where`. */
export function watchOtherRead(builder: Builder, call: Call, method: string): void {
  if (RAW_LISTS.has(method)) return watchRawPage(builder, call);
  if (!EXISTS.has(method) || call.read || !hasGap(builder.findOptions?.where)) return;
  const { mainAlias } = builder.expressionMap;
  if (!mainAlias?.hasMetadata || call.isSchemaWork) return;
  call.read = {
    dbTimeMs: 0,
    noteStatement(statement) {
      if (statement.isOfQueryCache || statement.failure) return;
      call.read = NO_RECORD;
      const read = new Read(call, mainAlias.metadata, statement, builder, {
        entities: [],
        raw: [],
      });
      call.observer.outputs?.emit('readEnded', read);
    },
  };
}
