import type { FastifyInstance, FastifyPluginCallback, FastifyRequest } from 'fastify';
import { checkOptions, either, hasMethod, type Rules } from '../../runtime/check-options';
import { EntryPoint } from '../../setup/entry-point';
import { REQUEST_RULES, type RequestOptions } from '../../setup/request-options';
import { addHooks } from './hooks';

/** The options of the plugin. */
export interface RequestContextOptions extends Omit<RequestOptions<FastifyRequest>, 'logger'> {
  /** Takes one `request` line per request. Default: Fastify's logger. `false` writes none. */
  readonly logger?: RequestOptions<FastifyRequest>['logger'] | false;
}

type Done = (error?: Error) => void;

const RULES: Rules<RequestContextOptions> = {
  ...REQUEST_RULES,
  logger: either(REQUEST_RULES.logger, { accepts: 'false', test: (value) => value === false }),
};

/** What `fastify-plugin` would set. Without the first, the hooks would apply to no route. */
const PLUGIN_MARKS = {
  [Symbol.for('skip-override')]: true,
  [Symbol.for('fastify.display-name')]: 'typeorm-tracing',
  [Symbol.for('plugin-meta')]: { name: 'typeorm-tracing', fastify: '>=4.10' },
};

/** Fastify's own options of `register`, which it passes on to the plugin. */
const RESERVED = new Set(['prefix', 'logLevel', 'logSerializers']);

function register(app: FastifyInstance, given: RequestContextOptions, done: Done): void {
  try {
    const options: RequestContextOptions = Object.fromEntries(
      Object.entries(given).filter(([name]) => !RESERVED.has(name)),
    );
    checkOptions('requestContext', options, RULES);
    const { logger = app.log } = options;
    const requests = new EntryPoint('requestContext', {
      ...options,
      logger: logger || undefined,
    });
    addHooks(app, requests);
  } catch (error) {
    return done(error as Error);
  }
  done();
}

/**
 * A Fastify plugin that gives each request response ids, a server span and a `request` line.
 * Register it before the other plugins and the routes.
 *
 * @example
 * await app.register(requestContext({ ignore: ['/health'] }));
 *
 * @throws TypeError if an option is unknown or has a wrong value.
 */
export function requestContext(options?: RequestContextOptions): FastifyPluginCallback;
/** The plugin itself, for `app.register(requestContext, options)`. */
export function requestContext(
  app: FastifyInstance,
  options: RequestContextOptions,
  done: (error?: Error) => void,
): void;
export function requestContext(...args: unknown[]): FastifyPluginCallback | void {
  if (hasMethod(args[0], 'addHook')) return register(...(args as Parameters<typeof register>));
  const [options = {}] = args as [RequestContextOptions?];
  checkOptions('requestContext', options, RULES);
  const plugin: FastifyPluginCallback = (app, more, done) =>
    register(app, { ...options, ...more }, done);
  return Object.assign(plugin, PLUGIN_MARKS);
}

Object.assign(requestContext, PLUGIN_MARKS);
