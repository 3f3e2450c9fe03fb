// The methods by which a query is put together. A sound step pays only for the tests that are here.
import { StackTaker } from '../../caller/call-stack';
import { setStackLimit } from '../../caller/frames';
import { Fault } from '../../runtime/fault';
import * as steps from '../builder-steps';
import { partsOf, textsOf } from '../builder-text';
import { startingCall } from '../current-call';
import type { Builder, Method } from '../internals';
import { wrapEach, type Wrap } from './layer';

export const stepFault = new Fault('Checking a query builder');

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

function changedBy(builder: Builder, parameters: unknown): string[] | undefined {
  if (!isObject(parameters)) return undefined;
  return stepFault.run(() => steps.changedBy(builder, parameters));
}

function condition(list: 'wheres' | 'havings'): Wrap<Builder> {
  return (base, name) => {
    const method: Method<Builder> = function (...args) {
      if (name === 'where' && this.expressionMap.wheres.length > 0)
        stepFault.run(() => steps.noteReplacing(this, taker, !args[0]));
      const changed = changedBy(this, args[1]);
      const result = base[name].apply(this, args);
      const clauses = this.expressionMap[list];
      const text = clauses.at(-1)?.condition;

      if (typeof text === 'string' && steps.hasBareOr(this, text))
        stepFault.run(() => steps.noteClauseWithOr(this, taker, list, text));
      if (changed)
        stepFault.run(() => steps.noteChanged(this, taker, changed, textsOf(clauses.slice(-1))));
      else if (!args[1] && typeof text === 'string' && text === clauses.at(-2)?.condition)
        stepFault.run(() => steps.noteRepeated(this, taker, text));
      return result;
    };
    const taker = new StackTaker(method);
    return method;
  };
}

/** Every public way to join goes through this one. */
const join: Wrap<Builder> = (base, name) => {
  const method: Method<Builder> = function (...args) {
    const changed = changedBy(this, args[4]);
    const result = base[name].apply(this, args);
    const text = typeof args[3] === 'string' ? args[3] : '';
    if (steps.hasBareOr(this, text)) stepFault.run(() => steps.noteJoinWithOr(this, taker, text));
    if (changed) {
      // What is joined can be the text of a subquery.
      const own = typeof args[1] === 'string' ? [text, args[1]] : [text];
      stepFault.run(() => steps.noteChanged(this, taker, changed, own));
    }
    return result;
  };
  const taker = new StackTaker(method);
  return method;
};

/** It replaces values on purpose, unless they are those of a subquery. */
const setParameters: Wrap<Builder> = (base, name) => {
  const method: Method<Builder> = function (...args) {
    const [given] = args;
    const subquery = isObject(given) && steps.takeSubquery(this, given);
    const changed = subquery && changedBy(this, given);
    if (changed)
      stepFault.run(() => steps.noteChanged(this, taker, changed, partsOf(subquery), false));
    return base[name].apply(this, args);
  };
  const taker = new StackTaker(method);
  return method;
};

export const STEPS: Record<string, Wrap<Builder>> = {
  ...wrapEach(['where', 'andWhere', 'orWhere'], condition('wheres')),
  ...wrapEach(['having', 'andHaving', 'orHaving'], condition('havings')),
  join,
  setParameters,
  getQuery: (base, name) =>
    function (...args) {
      steps.markUsed(this);
      // TypeORM checks a query here, often after an `await`. This frame must not cost the error one of
      // the application's.
      const limit = Error.stackTraceLimit;
      if (limit > 0) setStackLimit(limit + 1);
      try {
        return base[name].apply(this, args);
      } finally {
        setStackLimit(limit);
      }
    },
  getParameters: (base, name) =>
    function (...args) {
      const parameters = base[name].apply(this, args);
      if (!startingCall() && isObject(parameters)) steps.markOwner(parameters, this);
      return parameters;
    },
};
