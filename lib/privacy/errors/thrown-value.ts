/** A property of anything that can be thrown. Undefined if there is none, or if reading it throws. */
export function field(thrown: unknown, name: string): unknown {
  try {
    return (thrown as Record<string, unknown> | null | undefined)?.[name];
  } catch {
    return undefined;
  }
}

/** The same, for a property that is of use only as a string with something in it. */
export function textField(thrown: unknown, name: string): string | undefined {
  const value = field(thrown, name);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The message of an error, or the text of a thrown primitive: sql.js throws strings. */
export function messageOf(thrown: unknown): string {
  const isPrimitive = thrown === null || !['object', 'function'].includes(typeof thrown);
  return isPrimitive ? String(thrown) : (textField(thrown, 'message') ?? '');
}

const TYPEORM_ERRORS = [
  { name: 'QueryFailedError', fields: ['query', 'driverError'] },
  { name: 'EntityNotFoundError', fields: ['entityClass', 'criteria'] },
];

/** A bundler numbers a class's name or minifies it. Any other name is that of a subclass. */
function isRenamed(actual: string | undefined, original: string): boolean {
  return (
    actual === undefined || actual.length <= 3 || actual.replace(/^_|\$?\d+$/g, '') === original
  );
}

/** The class's name. `name` comes second: pg sets it to `error`, and most subclasses leave it unset. */
export function className(thrown: unknown): string {
  const own = textField(field(thrown, 'constructor'), 'name');
  const known = TYPEORM_ERRORS.find(
    ({ name, fields }) =>
      isRenamed(own, name) && fields.every((each) => field(thrown, each) !== undefined),
  );
  if (known) return known.name;
  const names = [own, textField(thrown, 'name')];
  const usable = names.filter((name) => name !== undefined && /^[\w$]{1,80}$/.test(name));
  return usable.find((name) => name !== 'Error' && name !== 'Object') ?? usable[0] ?? 'Error';
}

/** What the driver threw: TypeORM wraps most such errors in a `QueryFailedError`, but not all. */
export function driverErrorOf(thrown: unknown): unknown {
  return field(thrown, 'driverError') ?? thrown;
}
