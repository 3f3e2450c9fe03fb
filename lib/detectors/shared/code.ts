// Writes the JavaScript in a hint.
import type { EntityMetadata } from 'typeorm';
import type { DatabaseRecord } from '../../records/database';
import { isRecord } from '../../runtime/check-options';

/** A property path, and the code for its value. */
export type Entry = readonly [path: string, value: string];

/** An object that the user already has, in a variable of this name. */
interface Base {
  readonly name: string;
  readonly value: unknown;
}

/** As in Markdown, code that has backticks of its own stands between two. */
export const code = (text: string): string =>
  text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``;

export const quote = (name: string): string => `'${name.replace(/['\\]/g, '\\$&')}'`;

export const listOf = (names: readonly string[]): string => `[${names.map(quote).join(', ')}]`;

/** As a manager takes it: the class, or the name of an `EntitySchema`. */
export function targetOf(entity: EntityMetadata, database: DatabaseRecord): string {
  return database.isDecorated(entity) ? entity.name : JSON.stringify(entity.name);
}

/** What find options hold at a property path. */
export function valueAt(options: unknown, path: string): unknown {
  return path.split('.').reduce((held, name) => (isRecord(held) ? held[name] : undefined), options);
}

/**
 * Property paths as find options spell them. A path that leads on to others gives way to them.
 *
 * @param base Its other properties are kept, at every depth.
 */
export function tree(entries: readonly Entry[], base?: Base): string {
  const names = new Set(entries.map(([path]) => path.replace(/\..*/, '')));
  const parts = [...names].map((name) => {
    const inner = entries
      .filter(([path]) => path.startsWith(`${name}.`))
      .map(([path, value]): Entry => [path.slice(name.length + 1), value]);
    if (inner.length === 0) return `${name}: ${entries.find(([path]) => path === name)?.[1]}`;
    const innerBase = base && { name: `${base.name}.${name}`, value: valueAt(base.value, name) };
    return `${name}: ${tree(inner, innerBase)}`;
  });
  if (isRecord(base?.value) && Object.keys(base.value).some((name) => !names.has(name)))
    parts.unshift(`...${base.name}`);
  return parts.length > 0 ? `{ ${parts.join(', ')} }` : '{}';
}

/** `a.b` and `x` give `{ a: { b: x } }`. */
export const nested = (path: string, value: string): string => tree([[path, value]]);

export const trueFor = (paths: readonly string[], base?: Base): string =>
  tree(
    paths.map((path) => [path, 'true']),
    base,
  );
