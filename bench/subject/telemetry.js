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
    const { spans, lines, level, caller, findings, spanOptions } = this.#setup;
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
      options.logger = new this.ours.TracingLogger({ logger, level, ...shared, ...loggerOptions });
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
    await this.sdk?.timedStatements();
    await new Promise(setImmediate);
    this.tally.reset();
  }

  /** All that was exported, written and measured since `reset`. */
  async counts() {
    await this.flush();
    await new Promise(setImmediate);
    return { ...this.tally.counts, timedStatements: (await this.sdk?.timedStatements()) ?? 0 };
  }
}

module.exports = { Telemetry };
