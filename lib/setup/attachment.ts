import type { DataSource, EntitySubscriberInterface } from 'typeorm';
import { setSubscribed } from '../typeorm/first-sight/query-subscriber';
import { Observer } from '../typeorm/observer';
import { Outputs, type Listener } from '../records/outputs';
import {
  loggerOutputs,
  sharedOutputs,
  subscriberOutputs,
  type SubscriberOutputs,
} from './choose-outputs';
import { noteCopyInUse } from '../runtime/copies';
import { Fault, warn } from '../runtime/fault';
import type { Log } from '../outputs/logs/log';
import type { SpanOptions } from './span-options';

/** The log of each `TracingLogger`, and the options of each `SpanSubscriber` (none for a plain one). */
export const logs = new WeakMap<object, Log>();
export const spanOptions = new WeakMap<object, SpanOptions | undefined>();

/** `null` for a DataSource that cannot be observed. */
const attachments = new WeakMap<DataSource, Attachment | null>();

const living = new Set<WeakRef<Attachment>>();
const collected = new FinalizationRegistry<WeakRef<Attachment>>((each) => living.delete(each));

/** A logger that makes a new `TracingLogger` for each call must not grow the list for ever. */
const MAX_DELEGATES = 8;

/** The loggers and subscribers of one DataSource, and the observer that feeds their outputs. */
export class Attachment {
  readonly observer: Observer;
  readonly #dataSource: DataSource;
  /** The logs that the DataSource's logger passes its calls on to. */
  #delegates: Log[] = [];
  #delegating: unknown;
  #installed: EntitySubscriberInterface[] = [];
  #listenersOfLog = new Map<Log, readonly Listener[]>();
  #tracing: { subscriber: object; log: Log | undefined; outputs: SubscriberOutputs } | undefined;

  /** Attaches at first sight. Undefined if the DataSource cannot be observed. Never throws. */
  static of(dataSource: DataSource | undefined): Attachment | undefined {
    const known = attachments.get(dataSource as DataSource);
    if (known !== undefined || !dataSource?.driver || !dataSource.subscribers)
      return known ?? undefined;
    attachments.set(dataSource, null);
    if (dataSource.options.type === 'mongodb') {
      warn(
        'MongoDB is not supported: TypeORM has no hook that shows its statements, so none is recorded.',
      );
      return undefined;
    }
    return new Fault('Attaching to the DataSource').run(() => new Attachment(dataSource));
  }

  /** Whether the statements of any initialised DataSource are being recorded. */
  static isAnyInUse(): boolean {
    return [...living].some((each) => {
      const observer = each.deref()?.observer;
      return observer?.dataSource.isInitialized && observer.outputs !== undefined;
    });
  }

  private constructor(dataSource: DataSource) {
    noteCopyInUse();
    this.#dataSource = dataSource;
    this.observer = new Observer(dataSource, () => this.#chooseOutputs());
    attachments.set(dataSource, this);
    const reference = new WeakRef(this);
    living.add(reference);
    collected.register(this, reference);
    this.observer.refresh();
  }

  /** Whether this is the one subscriber whose options and hooks count. */
  isTracing(subscriber: object): boolean {
    return this.observer.outputs !== undefined && this.#tracing?.subscriber === subscriber;
  }

  /** Makes sure that a log which TypeORM's calls reach gets the DataSource's records. */
  include(log: Log): void {
    if (this.observer.outputs && this.#listenersOfLog.has(log)) return;
    // Of the loggers that share a destination, such as `withLevel` copies, only one may write.
    const isCopy = (other: Log | undefined): boolean =>
      other?.destination.identity === log.destination.identity;
    if (isCopy(logs.get(this.#dataSource.logger))) return;
    this.#delegates = [...this.#delegates.filter((other) => !isCopy(other)), log].slice(
      -MAX_DELEGATES,
    );
    this.observer.refresh();
  }

  /** Adds a subscriber that outlasts `initialize()`. Returns a function that takes it off again. */
  install(subscriber: EntitySubscriberInterface): () => void {
    this.#installed.push(subscriber);
    this.observer.refresh();
    return () => {
      this.#installed = this.#installed.filter((other) => other !== subscriber);
      setSubscribed(this.#dataSource, subscriber, false);
      this.observer.refresh();
    };
  }

  #chooseOutputs(): Outputs | undefined {
    const chosenLogs = this.#chooseLogs();
    this.#listenersOfLog = new Map(
      chosenLogs.map((log) => [
        log,
        this.#listenersOfLog.get(log) ?? loggerOutputs(log, this.#dataSource),
      ]),
    );
    const tracing = this.#chooseTracing(chosenLogs[0]);
    const leader = chosenLogs[0] ?? tracing;
    if (leader === undefined) return undefined;
    return new Outputs(
      tracing?.tracer,
      [
        ...sharedOutputs(leader.recording, chosenLogs[0]),
        ...(tracing?.listeners ?? []),
        ...[...this.#listenersOfLog.values()].flat(),
      ],
      [...chosenLogs, ...(tracing ? [tracing] : [])].map(({ recording }) => recording),
    );
  }

  #chooseLogs(): Log[] {
    const { logger } = this.#dataSource;
    if (logger !== this.#delegating) this.#delegates = [];
    this.#delegating = logger;
    const own = logs.get(logger);
    return own ? [own, ...this.#delegates] : this.#delegates;
  }

  /** One subscriber traces: the latest `instrument()`, else a configured one, else a plain one. */
  #chooseTracing(log: Log | undefined): SubscriberOutputs | undefined {
    const installed = this.#installed.at(-1);
    if (installed) setSubscribed(this.#dataSource, installed, true);
    const listed = this.#dataSource.subscribers.filter(
      (each) => spanOptions.has(each) && spanOptions.get(each)?.enabled !== false,
    );
    const subscriber = installed ?? listed.find((each) => spanOptions.get(each)) ?? listed[0];
    if (subscriber !== this.#tracing?.subscriber || log !== this.#tracing?.log) {
      this.#tracing = subscriber && {
        subscriber,
        log,
        outputs: subscriberOutputs(spanOptions.get(subscriber) ?? {}, log, this.observer.database),
      };
    }
    return this.#tracing?.outputs;
  }
}
