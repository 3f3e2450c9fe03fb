const { countingLogger } = require('./counting-logger');
const { Tally } = require('./tally');

/** What a variant writes to, and the options that make its DataSource do so. */
class Telemetry {
  #setup;

  constructor(setup) {
    this.#setup = setup;
    this.tally = new Tally(
      setup.workload === 'shop'
        ? /^(?:sample-app\/|bench\/subject\/nest-shop)/
        : /^bench\/subject\/workloads/,
    );
    this.sdk = setup.sdk ? require('./sdk').startSdk(setup, this.tally) : undefined;
    this.logger = countingLogger(this.tally, setup.level);
    if (setup.spans === 'peer') {
      const { TypeormInstrumentation } = require('@opentelemetry/instrumentation-typeorm');
      new TypeormInstrumentation().enable();
    }
    this.ours = setup.dist && require(setup.dist);
  }

  /** @param loggerOptions More options for our logger. */
  dataSourceOptions(loggerOptions) {
    const { spans, lines, level, caller, findings, explain, spanOptions } = this.#setup;
    const shared = { ...(!caller && { caller: false }), ...(findings && { findings }) };
    const options = {};
    if (spans === 'ours') {
      const { SpanSubscriber } = this.ours;
      const own = { ...shared, ...spanOptions };
      options.subscribers = [
        Object.keys(own).length > 0 ? SpanSubscriber.with(own) : SpanSubscriber,
      ];
    }
    if (lines === 'ours') {
      const { logger } = this;
      options.logger = new this.ours.TracingLogger({
        logger,
        level,
        ...shared,
        ...(explain && { explain }),
        ...loggerOptions,
      });
    } else if (lines === 'peer') {
      const { WinstonAdaptor } = require('typeorm-logger-adaptor/logger/winston');
      options.logger = new WinstonAdaptor(this.logger, 'all');
    }
    return options;
  }

  async flush() {
    await this.sdk?.flush();
  }

  /** Forgets what setting up the database made. */
  async reset() {
    await this.flush();
    await this.sdk?.series();
    await new Promise(setImmediate);
    this.tally.reset();
  }

  /** All that was exported, written and measured since `reset`. */
  async counts() {
    await this.flush();
    await new Promise(setImmediate);
    const timedStatements = ((await this.sdk?.series()) ?? [])
      .filter(({ name }) => name === 'db.client.operation.duration')
      .reduce((sum, { count }) => sum + count, 0);
    return { ...this.tally.counts, timedStatements };
  }

  /** Each span, series and kind of line since `tally.keep()`, with the names of what it holds. */
  async shapes() {
    await this.flush();
    await new Promise(setImmediate);
    const { spans, lines } = this.tally.kept;
    const shape = (title, ...objects) =>
      `${title}: ${[...new Set(objects.flatMap(Object.keys))].sort().join(' ')}`;
    // A busy machine can make any statement slow, so lines are taken together by their message.
    const messages = new Set(lines.map(({ message }) => message));
    return [
      ...spans.map(({ name, attributes }) => shape(`span ${name}`, attributes)),
      ...(await this.sdk.series()).map(({ name, count, attributes }) =>
        shape(`${count} of ${name}`, attributes),
      ),
      ...[...messages]
        .filter((message) => !message.startsWith('slow '))
        .map((text) => shape(`line ${text}`, ...lines.filter(({ message }) => message === text))),
    ].sort();
  }
}

module.exports = { Telemetry };
