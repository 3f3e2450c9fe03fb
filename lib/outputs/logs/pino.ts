// What the package knows of pino.
import type { Fields } from '../../context/request-reader';
import { hasMethod, isRecord } from '../../runtime/check-options';

export interface Pino {
  readonly levels: { readonly values: Readonly<Record<string, number>> };
  bindings(): Fields;
  isLevelEnabled?(level: string): boolean;
}

/** pino's own number for each level, and the names that other sets of levels have for it. */
const LEVELS = {
  info: { number: 30, names: ['info', 'log', 'notice'] },
  warn: { number: 40, names: ['warn', 'warning'] },
  error: { number: 50, names: ['error', 'err'] },
};

const SERIALIZERS = Symbol.for('pino.serializers');

export function isPino(logger: unknown): logger is Pino {
  return isRecord(logger) && SERIALIZERS in logger;
}

/** The logger itself, or the one of the running request if it is nestjs-pino's `PinoLogger`. */
export function pinoOf(logger: object): Pino | undefined {
  if (isPino(logger)) return logger;
  if (!hasMethod(logger, 'assign') || !hasMethod(logger, 'setContext')) return undefined;
  const inner = (logger as { logger?: unknown }).logger;
  return isPino(inner) ? inner : undefined;
}

/** With levels of its own, the one of a like name, or else the one whose number is nearest. */
export function pinoLevel({ levels: { values } }: Pino, level: keyof typeof LEVELS): string {
  const { number, names } = LEVELS[level];
  for (const name of names) if (name in values) return name;
  const distance = (name: string): number => Math.abs((values[name] ?? Infinity) - number);
  return Object.keys(values).sort((one, other) => distance(one) - distance(other))[0] ?? level;
}

/** pino would write a field twice if the logger has a binding of its name. */
export function deleteBoundFields(fields: Fields, logger: Pino): void {
  for (const key in logger.bindings()) if (key in fields) delete fields[key];
}

/** With `errorKey: 'error'`, pino's serializer sets `type` from the constructor, or else from `name`. */
export function keepErrorType(fields: Fields): void {
  const { error } = fields;
  if (
    !isRecord(error) ||
    error.constructor !== Object ||
    typeof error.type !== 'string' ||
    'name' in error
  )
    return;
  const hidden = { constructor: { value: undefined }, name: { value: error.type } };
  fields.error = Object.defineProperties({ ...error }, hidden);
}
