// A step of a builder that may be a mistake is noted with its stack, while that is still there.
// Whether it is one shows only in the whole query, so the detectors hear of it when that has run.
import { isDeepStrictEqual } from 'node:util';
import type { CallStack, StackTaker } from '../caller/call-stack';
import { Scope } from '../context/scope';
import type { BuilderEvents, BuilderStep } from '../records/builder';
import type { Outputs } from '../records/outputs';
import { attachedValues } from '../runtime/attached-values';
import { keepLatest } from '../runtime/keep-latest';
import { hasTopLevelOr } from '../sql/top-level-or';
import { joinedTo, namesIn, partsOf, textsOf, usesOf } from './builder-text';
import type { Call } from './call';
import { currentCall } from './current-call';
import type { Builder, Clause } from './internals';
import { findersOf } from './layers/entry-method';
import { observerOf } from './observer';

const OR = /\bor\b/i;
/** A stack costs as much as an embedded query, so an `OR` that has run alone this often gets none. */
const TRUSTED_AFTER = 100;
const MAX_TEXTS = 500;
const MAX_TEXT_LENGTH = 2000;

type StepEvent = Exclude<keyof BuilderEvents, 'rowsSkipped'>;

interface Suspect<Event extends StepEvent = StepEvent> {
  readonly event: Event;
  /** The one that took the step: the query's own, that of some brackets or that of a subquery. */
  readonly builder: Builder;
  readonly name?: string;
  readonly stack?: CallStack;
  /** Undefined if the rest of the query has left nothing to judge. */
  factsOf(
    builder: Builder,
    query: Builder,
  ): Omit<BuilderEvents[Event], keyof BuilderStep> | undefined;
}

/** By the `expressionMap` of the outermost builder. A builder must gain no field: see `defineLayer`. */
const suspects = attachedValues<object, Suspect[]>();
/** The last clause that a builder had when it was turned into SQL, or copied. */
const used = attachedValues<Clause, true>();
const checked = attachedValues<Clause, true>();
/** The builder whose `getParameters` gave an object, by which a query knows its subquery. */
const owners = attachedValues<object, Builder>();

/** How often each text with an `OR` has run alone. One that was ever joined is not trusted again. */
const runsAlone = new Map<string, number>();

const isUsed = (clause: Clause): boolean => used.get(clause) === true;
const suspectsOf = (builder: Builder): Suspect[] => suspects.get(builder.expressionMap) ?? [];

function outermost(builder: Builder): Builder {
  return builder.parentQueryBuilder ? outermost(builder.parentQueryBuilder) : builder;
}

function withParents(builder: Builder): Builder[] {
  return [builder, ...(builder.parentQueryBuilder ? withParents(builder.parentQueryBuilder) : [])];
}

function add(builder: Builder, more: readonly Suspect[]): void {
  const { expressionMap } = outermost(builder);
  const known = suspects.get(expressionMap);
  if (known) known.push(...more);
  else suspects.set(expressionMap, [...more]);
}

/** Undefined if nobody listens, or if TypeORM is making the query for a call of its own. */
function outputsFor(builder: Builder, event: StepEvent): Outputs | undefined {
  const observer = observerOf(builder);
  const outputs = observer?.currentOutputs();
  return observer && outputs?.hears(event) && !currentCall(observer) ? outputs : undefined;
}

function note<Event extends StepEvent>(
  outputs: Outputs,
  taker: StackTaker,
  suspect: Suspect<Event>,
): void {
  add(suspect.builder, [{ stack: taker.takeStack(findersOf(outputs)), ...suspect }]);
}

export function markUsed({ expressionMap: { wheres } }: Builder): void {
  const last = wheres.at(-1);
  if (last) used.set(last, true);
}

export function markOwner(parameters: object, builder: Builder): void {
  owners.set(parameters, builder);
}

/** A clone is made to be changed. What `update()` and the like make is still the same query. */
export function noteCopy(source: Builder, copy: Builder, isClone: boolean): void {
  const { wheres } = source.expressionMap;
  const last =
    copy.expressionMap.wheres[isClone ? wheres.length - 1 : wheres.findLastIndex(isUsed)];
  if (last) used.set(last, true);
  markUsed(source);
  for (const each of suspectsOf(source))
    add(copy, [each.builder === source ? { ...each, builder: copy } : each]);
}

/** `where()` is about to throw away the builder's conditions, and their mistakes with them. */
export function noteReplacing(builder: Builder, taker: StackTaker, isClearing: boolean): void {
  const query = outermost(builder);
  const others = suspectsOf(query).filter((each) => builder !== query && each.builder !== builder);
  suspects.set(query.expressionMap, others);
  const { wheres } = builder.expressionMap;
  const dropped = textsOf(wheres.slice(wheres.findLastIndex(isUsed) + 1));
  const outputs = dropped.length > 0 && !isClearing && outputsFor(builder, 'whereReplaced');
  if (!outputs) return;
  note(outputs, taker, {
    event: 'whereReplaced',
    builder,
    factsOf: ({ expressionMap }) => ({ dropped, kept: textsOf(expressionMap.wheres) }),
  });
}

/** @param joinedOf Gives the conditions that are joined to this one by `AND`. */
function noteOr(
  builder: Builder,
  taker: StackTaker,
  text: string,
  joinedOf: (builder: Builder) => string[],
): void {
  const outputs = outputsFor(builder, 'bareOrRan');
  if (!outputs) return;
  const isTrusted = (runsAlone.get(text) ?? 0) >= TRUSTED_AFTER && joinedOf(builder).length === 0;
  const suspect: Suspect<'bareOrRan'> = {
    event: 'bareOrRan',
    builder,
    factsOf(last) {
      const joined = joinedOf(last);
      const runs = joined.length > 0 ? -Infinity : (runsAlone.get(text) ?? 0) + 1;
      if (text.length < MAX_TEXT_LENGTH) keepLatest(runsAlone, text, runs, MAX_TEXTS);
      // Without its line, the mistake waits for its next run.
      return joined.length > 0 && !isTrusted ? { joined } : undefined;
    },
  };
  if (isTrusted) add(builder, [suspect]);
  else note(outputs, taker, suspect);
}

export function hasBareOr(builder: Builder, text: string): boolean {
  return OR.test(text) && hasTopLevelOr(text, observerOf(builder)?.database.system ?? '');
}

/** This text, of the list's last clause, has `OR` at its top level. */
export function noteClauseWithOr(
  builder: Builder,
  taker: StackTaker,
  list: 'wheres' | 'havings',
  text: string,
): void {
  const clauses = builder.expressionMap[list];
  const index = clauses.length - 1;
  const clause = clauses[index] as Clause;
  // The callback of a `where()` can add clauses by steps of its own.
  if (checked.get(clause)) return;
  checked.set(clause, true);
  // The option passes over the condition of `where()` itself, and over those of `HAVING`.
  const isolates = observerOf(builder)?.dataSource.options.isolateWhereStatements;
  if (isolates && list === 'wheres' && clause.type !== 'simple') return;
  noteOr(builder, taker, text, ({ expressionMap: { [list]: last } }) =>
    // Code that adds a scope to any query rearranges the clauses itself.
    last[index]?.condition === text ? joinedTo(last, index) : [],
  );
}

/** The same for the last join, to whose text TypeORM adds the test for soft deletion. */
export function noteJoinWithOr(builder: Builder, taker: StackTaker, text: string): void {
  const added = builder.expressionMap.joinAttributes.at(-1)?.condition?.split(`${text} AND `)[1];
  if (added) noteOr(builder, taker, text, () => [added]);
}

/** An id from a URL is a string, and the same id from a row a number. */
function isSame(a: unknown, b: unknown): boolean {
  const plain = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(plain);
    return typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  };
  return isDeepStrictEqual(plain(a), plain(b));
}

/** The names to which these parameters are about to give other values, if there are any. */
export function changedBy(builder: Builder, given: object): string[] | undefined {
  const { parameters } = outermost(builder).expressionMap;
  let names: string[] | undefined;
  for (const name in given) {
    if (!Object.hasOwn(parameters, name)) continue;
    if (!isSame(Reflect.get(parameters, name), Reflect.get(given, name))) (names ??= []).push(name);
  }
  return names;
}

/**
 * @param own The texts that the new values are for.
 * @param hasOwn Whether those are sure to be in the builder by now.
 */
export function noteChanged(
  builder: Builder,
  taker: StackTaker,
  names: readonly string[],
  own: readonly string[],
  hasOwn = true,
): void {
  const outputs = outputsFor(builder, 'parameterReplaced');
  const query = outermost(builder);
  const fresh = names.filter((name) => !suspectsOf(query).some((each) => each.name === name));
  if (!outputs || fresh.length === 0) return;
  // A loop over pages adds its condition again after each run, and means the new value for both.
  const { wheres } = query.expressionMap;
  const ran = textsOf(wheres.slice(0, wheres.findLastIndex(isUsed) + 1));
  if (own.every((text) => ran.includes(text))) return;
  const parts = withParents(builder).flatMap(partsOf);
  for (const name of fresh) {
    const ownUses = usesOf(name, own);
    if (usesOf(name, parts) <= (hasOwn ? ownUses : 0)) continue;
    note(outputs, taker, {
      event: 'parameterReplaced',
      builder,
      name,
      factsOf: (_, last) => ({ name, ownUses, uses: usesOf(name, partsOf(last)) }),
    });
  }
}

/** The last two conditions have one text, as in a loop that gives the values by `setParameter`. */
export function noteRepeated(builder: Builder, taker: StackTaker, text: string): void {
  const outputs = outputsFor(builder, 'parameterReplaced');
  const query = outermost(builder);
  if (!outputs || query.expressionMap.wheres.some(isUsed)) return;
  for (const name of namesIn([text])) {
    const valueIn = (each: Builder): unknown => Reflect.get(each.expressionMap.parameters, name);
    const first = valueIn(query);
    if (first === undefined || suspectsOf(query).some((each) => each.name === name)) continue;
    note(outputs, taker, {
      event: 'parameterReplaced',
      builder,
      name,
      factsOf: (_, last) =>
        isSame(first, valueIn(last))
          ? undefined
          : { name, ownUses: usesOf(name, [text]), uses: usesOf(name, partsOf(last)) },
    });
  }
}

/** If these are a subquery's parameters, the query takes over its suspects, and gets its builder. */
export function takeSubquery(builder: Builder, parameters: object): Builder | undefined {
  const subquery = owners.get(parameters);
  if (!subquery || outermost(subquery) === outermost(builder)) return undefined;
  const known = new Set(suspectsOf(outermost(builder)));
  const more = suspectsOf(subquery).filter((each) => !known.has(each));
  if (more.length > 0) add(builder, more);
  return subquery;
}

/** The application runs the builder. Its suspects are told with the first statement that is about it. */
export function tellSuspects(query: Builder, call: Call, outputs: Outputs): void {
  const steps = suspects.get(query.expressionMap)?.flatMap((suspect) => {
    const { event, builder, stack } = suspect;
    const facts = suspect.factsOf(builder, query);
    return facts ? { event, facts, scope: new Scope(outputs.storeReaders, stack) } : [];
  });
  if (!steps?.length) return;
  call.onStatement = (statement) => {
    if (statement.isOfQueryCache || statement.reading.kind === 'transaction') return;
    call.onStatement = undefined;
    for (const { event, scope, facts } of steps)
      outputs.emit(event, { scope, statement, ...facts } as BuilderEvents[StepEvent]);
  };
}
