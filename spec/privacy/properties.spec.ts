import fc from 'fast-check';
import { inspect } from 'node:util';
import { withSpan } from 'typeorm-tracing';
import { errorOf, onEachDriver, openShop, useSdk } from '../support';
import { exported } from './exported';
import { FAILURES, SECRET } from './failures';

useSdk();

fc.configureGlobal({
  numRuns: Number(process.env.SPEC_PRIVACY_RUNS ?? 300),
  seed: Number(process.env.SPEC_PRIVACY_SEED ?? 1),
});

class Holder {
  constructor(public held: unknown) {}
}

class Private {
  #held: unknown;
  constructor(held: unknown) {
    this.#held = held;
  }
  toJSON() {
    return { held: this.#held };
  }
}

const show = (value: unknown) => inspect(value, { depth: null, maxStringLength: null });

/** What an application takes of an error. */
const TAKINGS = {
  whole: (error) => error,
  driverError: (error) => error.driverError,
  message: (error) => error.message,
  stack: (error) => error.stack,
  string: (error) => String(error),
  detail: ({ detail, hint, where, sqlMessage }) => ({ detail, hint, where, sqlMessage }),
  statement: ({ query, sql, parameters }) => ({ query, sql, parameters }),
  spread: (error) => ({ ...error }),
  spreadWithMessage: (error) => ({ id: 7, message: error.message, ...error }),
  spreadDriverError: (error) => ({ ...error.driverError }),
  assigned: (error) => Object.assign(new Error(error.message), error),
  roundTrip: (error) => JSON.parse(JSON.stringify(error)),
  ownNames: (error) => JSON.stringify(error, Object.getOwnPropertyNames(error)),
};

/** What it then does with that, any number of times. */
const WRAPPINGS = {
  field: (value) => ({ why: value }),
  list: (value) => [1, value],
  map: (value) => new Map([['why', value]]),
  set: (value) => new Set([value]),
  instance: (value) => new Holder(value),
  hidden: (value) => new Private(value),
  cause: (value) => new Error('Not saved', { cause: value }),
  aggregate: (value) => new AggregateError([value], 'Not saved'),
  property: (value) => Object.assign(new Error('Not saved'), { reason: value }),
  rethrown: (value) => new Error(`Not saved: ${value?.message ?? value} (order 7)`),
  json: (value) => JSON.stringify(value),
  prettyJson: (value) => JSON.stringify(value, null, 2),
  inspected: show,
};

const oneOf = (table: object) => fc.constantFrom(...Object.keys(table));

/** Pieces of the databases' messages and of URLs, from which no whole error can be made. */
const LOOK_ALIKES = [
  ...['Access denied for user', 'Duplicate entry', 'for key', 'invalid input syntax for type'],
  ...['Invalid JSON text', 'syntax error', 'command denied to user', 'Incorrect', 'value:', 'Key'],
  ...['{"query":"shoes"}', 'parameters:', 'driverError', 'does not exist', 'deadlock detected'],
  ...['http://localhost/?email=a@b.com', 'relation "users"', '(email)', 'ER_DUP_ENTRY:', '\n'],
];
const ownText = fc
  .array(fc.oneof(fc.constantFrom(...LOOK_ALIKES), fc.string({ unit: 'grapheme' }), fc.lorem()), {
    maxLength: 6,
  })
  // After some of the pieces, a quote would begin a real message that was cut short.
  .filter((pieces) => !pieces.some((piece) => /^\\*['"]/.test(piece)))
  .map((pieces) => pieces.join(' '))
  .filter((text) => Buffer.byteLength(text) < 300);

onEachDriver((driver) => {
  async function openWithFailures() {
    const shop = await openShop(driver);
    const { schema, failures } = FAILURES[driver] ?? FAILURES.sqlite;
    for (const sql of schema) await shop.dataSource.query(sql);
    const errors = [];
    for (const [sql, parameters] of failures) {
      errors.push(await errorOf(shop.dataSource.query(sql, parameters)));
    }
    return { ...shop, errors };
  }

  it('shows no planted value, however the error is wrapped, spread or stringified', async () => {
    const { logger, lines, clear, errors } = await openWithFailures();
    // Were it the whole of a raised text, it would be hidden everywhere and nothing could fail.
    logger.info(SECRET);
    expect(lines.at(-1).message).toBe(SECRET);
    const wrappings = fc.array(oneOf(WRAPPINGS), { maxLength: 3 });

    await fc.assert(
      fc.asyncProperty(
        fc.nat(errors.length - 1),
        oneOf(TAKINGS),
        wrappings,
        async (at, taking, names) => {
          const value = names.reduce(
            (each, name) => WRAPPINGS[name](each),
            TAKINGS[taking](errors[at]),
          );
          clear();
          logger.error(value);
          logger.error('failed', value);
          logger.error('failed', { value });
          await errorOf(withSpan('job', () => Promise.reject(value)));

          expect(lines).toHaveLength(3);
          expect(show(lines) + (await exported(lines))).not.toContain(SECRET);
        },
      ),
    );
  });

  it('leaves any text with no database error in it as it is', async () => {
    const { logger, lines, clear } = await openWithFailures();

    fc.assert(
      fc.property(ownText, (text) => {
        clear();
        logger.info(text, { text, held: [new Holder(text)], error: new Error(`No ${text}`) });

        expect(lines).toMatchObject([
          { message: text, text, held: [{ held: text }], error: { message: `No ${text}` } },
        ]);
      }),
    );
  });
});
