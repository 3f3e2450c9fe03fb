import type { DataSource } from 'typeorm';
import { warn } from '../runtime/fault';
import type * as Attach from './attach';
import { note } from './notes';
import { followTests } from './tests';

export interface Typeorm {
  readonly DataSource: typeof DataSource;
}

/** Shared by all copies of the package, so that only one of them hooks a TypeORM. */
const HOOKED = Symbol.for('typeorm-tracing.hooked');

// eslint-disable-next-line @typescript-eslint/no-require-imports -- it imports TypeORM, which is still loading
const loadAttach = (): typeof Attach => require('./attach') as typeof Attach;

let loaded: typeof Attach | undefined;

/** Lets go of what belongs to the process, when a sandbox ends. */
export function release(): void {
  loaded?.release();
}

/** Has each DataSource of this TypeORM traced when it is initialised. */
export function hookTypeorm(
  typeorm: Partial<Typeorm>,
  around = (load: typeof loadAttach): typeof Attach => load(),
): void {
  const prototype = typeorm.DataSource?.prototype;
  if (prototype === undefined || HOOKED in prototype) return;
  Object.defineProperty(prototype, HOOKED, {});
  note('loaded');
  followTests();
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on the DataSource
  const original = prototype.initialize;
  prototype.initialize = function initialize() {
    try {
      followTests();
      if (this.options.type === 'mongodb') note('mongodb');
      else (loaded ??= around(loadAttach)).attach(this);
    } catch (error) {
      const [cause] = String(error).split('\n');
      note('failed', cause);
      warn(`A DataSource is not traced, since the package could not be loaded: ${cause}`);
    }
    return original.call(this);
  };
}
