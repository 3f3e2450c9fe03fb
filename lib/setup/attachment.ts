import type { DataSource, EntitySubscriberInterface } from 'typeorm';
import { detectFor, stopDetectingFor } from '../http/detection';
import type { Listener } from '../records/listener';
import { Outputs } from '../records/outputs';
import { noteCopyInUse } from '../runtime/copies';
import { Fault, warn } from '../runtime/fault';
import { observe, observeCopy } from '../typeorm/observe';
import type { Observer } from '../typeorm/observer';
import {
  loggerOutputs,
  sharedOutputs,
  subscriberOutputs,
  type SubscriberOutputs,
} from './choose-outputs';
import { dataSourceOptions } from './data-source-options';
import { loggers, subscribers, type Logger, type Subscriber } from './members';
import { checkSubscribers } from './setup-warnings';

/** `null` for a DataSource that cannot be observed. */
const attachments = new WeakMap<DataSource, Attachment | null>();

const living = new Set<WeakRef<Attachment>>();
const collected = new FinalizationRegistry<WeakRef<Attachment>>((each) => {
  living.delete(each);
  stopDetectingFor(each);
});

/** A logger that makes a new `TracingLogger` for each call must not grow the list for ever. */
const MAX_DELEGATES = 8;

/** Adds or removes a subscriber, without upsetting a broadcast that is going through the list. */
function setSubscribed(
  dataSource: DataSource,
  subscriber: EntitySubscriberInterface,
  isSubscribed: boolean,
): void {
  const { subscribers: all } = dataSource;
  if (all.includes(subscriber) === isSubscribed) return;
  if (isSubscribed) all.push(subscriber);
  else Object.assign(dataSource, { subscribers: all.filter((each) => each !== subscriber) });
}

/** Of another copy of the package, whose options cannot be read, every subscriber counts. */
function isTracingSubscriber(each: unknown): boolean {
  return subscribers.isCarried(each) && subscribers.get(each)?.options?.enabled !== false;
}

/** The loggers and subscribers of one DataSource, and the observer that feeds their outputs. */
export class Attachment {
  /** What has to stay for as long as a logger or a DataSource of this load of the package does. */
  static readonly companions = new Set<object>();
  readonly observer: Observer;
  readonly #dataSource: DataSource;
  readonly #reference = new WeakRef(this);
  readonly #detection: Listener = { closed: () => stopDetectingFor(this.#reference) };
  /** The loggers that the DataSource's logger passes its calls on to. */
  #delegates: Logger[] = [];
  #delegating: unknown;
  #installed: EntitySubscriberInterface[] = [];
  #standIn: EntitySubscriberInterface | undefined;
  #listenersOfLogger = new Map<Logger, readonly Listener[]>();
  #tracing: { subscriber: Subscriber; logger?: Logger; outputs: SubscriberOutputs } | undefined;
  /** Kept for as long as the loggers and the subscriber stay, so that no search starts anew. */
  #shared: { members: readonly unknown[]; listeners: readonly Listener[] } | undefined;

  /** Attaches at first sight. Undefined if the DataSource cannot be observed. Never throws. */
  static of(dataSource: DataSource | undefined): Attachment | undefined {
    const known = attachments.get(dataSource as DataSource);
    if (known !== undefined || !dataSource?.driver || !dataSource.subscribers)
      return known ?? undefined;
    const original = observeCopy(dataSource)?.dataSource;
    if (original) return attachments.get(original) ?? undefined;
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
      return observer?.dataSource.isInitialized && observer.currentOutputs() !== undefined;
    });
  }

  /** Takes the listeners off Node's channels, which a DataSource that is never destroyed leaves on. */
  static stopDetecting(): void {
    for (const each of living) detectFor(each, false);
  }

  private constructor(dataSource: DataSource) {
    noteCopyInUse();
    checkSubscribers(dataSource);
    this.#dataSource = dataSource;
    this.observer = observe(dataSource, () => this.#chooseOutputs());
    attachments.set(dataSource, this);
    living.add(this.#reference);
    collected.register(this, this.#reference);
    this.observer.refresh();
  }

  /** Whether this is the one subscriber whose options and hooks count. */
  isTracing(subscriber: Subscriber | undefined): boolean {
    return this.observer.currentOutputs() !== undefined && this.#tracing?.subscriber === subscriber;
  }

  /** Makes sure that a logger which TypeORM's calls reach gets the DataSource's records. */
  include(logger: Logger): void {
    if (this.observer.currentOutputs() && this.#listenersOfLogger.has(logger)) return;
    // Of the loggers that share a destination, such as `withLevel` copies, only one may write.
    const isCopy = (other: Logger | undefined): boolean =>
      other?.log.destination.identity === logger.log.destination.identity;
    if (isCopy(loggers.get(this.#dataSource.logger))) return;
    const others = this.#delegates.filter((other) => !isCopy(other));
    this.#delegates = [...others, logger].slice(-MAX_DELEGATES);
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

  /** Adds a subscriber that traces while the DataSource has no logger or subscriber of any copy's. */
  standIn(subscriber: EntitySubscriberInterface): void {
    this.#standIn ??= subscriber;
    this.observer.refresh();
  }

  #chooseOutputs(): Outputs | undefined {
    const dataSource = this.#dataSource;
    const chosen = this.#chooseLoggers();
    this.#listenersOfLogger = new Map(
      chosen.map((each) => [
        each,
        this.#listenersOfLogger.get(each) ?? loggerOutputs(each, dataSource),
      ]),
    );
    const tracing = this.#chooseTracing(chosen[0]);
    const recordings = [...chosen.map(({ log }) => log), ...(tracing ? [tracing] : [])].map(
      ({ recording }) => recording,
    );
    if (recordings[0] === undefined) return undefined;

    const options = dataSourceOptions(chosen[0]?.options, tracing?.options);
    const members = [...chosen, tracing];
    if (!this.#shared?.members.every((each, at) => each === members[at])) {
      const current = (): Outputs | undefined => this.observer.currentOutputs();
      const listeners = sharedOutputs(dataSource, options, recordings[0], chosen, current);
      this.#shared = { members, listeners };
    }
    detectFor(this.#reference, options.detectRequests !== false);
    const listeners = [
      ...(tracing?.listeners ?? []),
      ...[...this.#listenersOfLogger.values()].flat(),
      ...this.#shared.listeners,
      this.#detection,
    ];
    return new Outputs(tracing?.tracer, listeners, recordings, dataSource.options);
  }

  #chooseLoggers(): Logger[] {
    const { logger } = this.#dataSource;
    if (logger !== this.#delegating) this.#delegates = [];
    this.#delegating = logger;
    const own = loggers.get(logger);
    return own ? [own, ...this.#delegates] : this.#delegates;
  }

  /** One subscriber traces: the latest `instrument()`, else a configured one, else a plain one. */
  #chooseTracing(logger: Logger | undefined): SubscriberOutputs | undefined {
    const installed = this.#installed.at(-1);
    if (installed) setSubscribed(this.#dataSource, installed, true);
    if (this.#standIn) {
      const { logger: own, subscribers: all } = this.#dataSource;
      const isTraced =
        logger !== undefined ||
        loggers.isCarried(own) ||
        all.some((each) => each !== this.#standIn && isTracingSubscriber(each));
      setSubscribed(this.#dataSource, this.#standIn, !isTraced);
    }
    const listed = this.#dataSource.subscribers
      .flatMap((each) => subscribers.get(each) ?? [])
      .filter(({ options }) => options?.enabled !== false);
    const subscriber =
      subscribers.get(installed) ?? listed.find(({ options }) => options) ?? listed[0];
    if (subscriber !== this.#tracing?.subscriber || logger !== this.#tracing?.logger) {
      const { database } = this.observer;
      this.#tracing = subscriber && {
        subscriber,
        logger,
        outputs: subscriberOutputs(subscriber.options ?? {}, logger, database),
      };
    }
    return this.#tracing?.outputs;
  }
}
