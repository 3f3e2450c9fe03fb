// Which test the running code is a part of. No runner has a public way to ask that from outside a test
// file, so this watches their objects. It wraps no function, and so changes no stack trace.
import { AsyncLocalStorage, createHook, executionAsyncResource } from 'node:async_hooks';
import Module from 'node:module';

export interface Test {
  readonly name: string;
  /** False in its hooks, which make its data. */
  isRunning: () => boolean;
  onEnd?: () => void;
}

/** What the runners' tests and suites have, each some of it. */
interface Task {
  readonly name?: string;
  readonly type?: string;
  readonly parent?: Task | null;
  readonly suite?: Task;
  readonly fn?: unknown;
  fullTitle?(): string;
}

/** It holds a test's number. Node 20 may keep a store for good, and an object would keep Jest's sandbox. */
const storage = new AsyncLocalStorage<number>();
const TEST = Symbol('test');
const resource = (): Task & { [TEST]?: number } => executionAsyncResource();
const open = new Map<number, Test>();
let started = 0;
const seen = new WeakSet<object>();

function isNew<Value extends object>(value: Value | null | undefined): value is Value {
  return !!value && !seen.has(value) && !!seen.add(value);
}

export function runningTest(): Test | undefined {
  const test = open.get(storage.getStore() ?? resource()[TEST] ?? 0);
  return test?.isRunning() ? test : undefined;
}

/** Calls back whenever a field of `target`, or of an object that inherits from it, is set. */
function watch<Value>(target: object, field: string, onSet: (value: Value) => void): void {
  const values = new WeakMap<object, unknown>([[target, Reflect.get(target, field)]]);
  Reflect.defineProperty(target, field, {
    configurable: true,
    enumerable: true,
    get(this: object) {
      return values.get(this);
    },
    set(this: object, value: Value) {
      values.set(this, value);
      onSet(value);
    },
  });
}

/** Gives the number of a test that lasts until the runner sets that field. */
function start(name: string, holder: object, endField: string, isRunning = () => true): number {
  const test: Test = { name, isRunning };
  const id = ++started;
  open.set(id, test);
  watch(holder, endField, () => {
    if (open.delete(id)) test.onEnd?.();
    // Node 20 pays for each storage that is on, and Jest makes one for each file.
    if (open.size === 0) storage.disable();
  });
  return id;
}

/** Its name after those of its suites. The outermost, which stands for the file, has no parent. */
function fullName({ name = '', parent, suite }: Task): string {
  const outer = suite ?? (parent?.parent ? parent : undefined);
  return outer ? `${fullName(outer)} ${name}` : name;
}

function followJest(): void {
  const key = Object.getOwnPropertySymbols(globalThis).find(
    ({ description }) => description === 'JEST_STATE_SYMBOL',
  );
  const state = key && (Reflect.get(globalThis, key) as object);
  if (!isNew(state)) return;
  watch(state, 'currentlyRunningTest', (test: Task | null) => {
    if (!test) return;
    const { fn } = test;
    // Jest takes the function once the `beforeEach` hooks have run.
    const get = (): unknown => {
      Object.defineProperty(test, 'fn', { value: fn, writable: true });
      storage.enterWith(start(fullName(test), test, 'duration'));
      return fn;
    };
    const set = (value: unknown): unknown =>
      Object.defineProperty(test, 'fn', { value, writable: true });
    Reflect.defineProperty(test, 'fn', { get, set });
  });
}

function followVitest(): void {
  const worker = Reflect.get(globalThis, '__vitest_worker__') as object | undefined;
  if (!isNew(worker)) return;
  watch(worker, 'current', (test?: Task) => {
    if (test?.type !== 'test' || !isNew(test)) return;
    watch(test, 'result', (result?: { state: string; hooks?: object }) => {
      const isOutsideHooks = (): boolean => !Object.values(result?.hooks ?? {}).includes('run');
      if (result?.state === 'run')
        storage.enterWith(start(fullName(test), result, 'duration', isOutsideHooks));
    });
  });
}

function followMocha(): void {
  const cache = (Reflect.get(Module, '_cache') ?? {}) as Record<string, Module>;
  const file = Object.keys(cache).find((each) => /[\\/]mocha[\\/]lib[\\/]runner\.c?js$/.test(each));
  const prototype = (cache[file ?? '']?.exports as { prototype?: object } | undefined)?.prototype;
  if (!isNew(prototype)) return;
  watch(prototype, 'currentRunnable', (test?: Task) => {
    if (test?.type === 'test') storage.enterWith(start(test.fullTitle?.() ?? '', test, 'duration'));
  });
}

/**
 * A test of `node:test` is an asynchronous resource, in whose scope its function is called. Node 24
 * would drop a store that is entered here, so the test is handed from resource to resource.
 */
const nodeTests = createHook({
  init(_id, _type, _trigger, created: { [TEST]?: number }) {
    const id = resource()[TEST];
    if (id) created[TEST] = id;
  },
  before() {
    const test = resource();
    if (test.constructor?.name === 'Test' && 'endTime' in test && isNew(test))
      test[TEST] = start(fullName(test), test, 'endTime');
  },
});

function followNode(): void {
  const loaded = Reflect.get(process, 'moduleLoadList') as string[] | undefined;
  if (process.env.NODE_TEST_CONTEXT || loaded?.includes('NativeModule test')) nodeTests.enable();
}

/** Starts to follow the runner of this process, if it has one and that is ready. */
export function followTests(): void {
  followJest();
  followVitest();
  followMocha();
  followNode();
}
