import type { Call } from '../call';
import { lateWriteOf } from '../first-sight/late-write';
import type { Observer } from '../observer';
import { STATE, type ObservedRunner } from '../runner-state';
import type { Method } from '../internals';
import { entryMethod, type Entry } from './entry-method';
import type { Base } from './layer';

/** Active record or the `sql` tag, the repository, the manager, the DataSource and the application. */
const DEPTH = 5;

function observerOf(runner: ObservedRunner): Observer {
  return runner[STATE].observer;
}

function isPartOf(outer: Call, runner: ObservedRunner): boolean {
  return lateWriteOf(outer)?.includes(runner) ?? true;
}

/** A runner's method at which a call can start. */
export function runnerEntry<Name extends string>(
  base: Base<ObservedRunner, Name>,
  name: Name,
  run: Entry<ObservedRunner>['run'],
): Method<ObservedRunner> {
  return entryMethod(base, name, { depth: DEPTH, observerOf, isPartOf, run });
}
