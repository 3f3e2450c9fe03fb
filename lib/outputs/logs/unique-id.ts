import { randomBytes } from 'node:crypto';
import { attachedValues } from '../../runtime/attached-values';

const ids = attachedValues<object, string>();
let prefix: string | undefined;
let count = 0;

/** The id of a unit or a transaction. It is made when a line needs it, and no other process has it. */
export function uniqueIdOf(owner: object): string {
  let id = ids.get(owner);
  if (id === undefined)
    ids.set(owner, (id = `${(prefix ??= randomBytes(8).toString('hex'))}-${++count}`));
  return id;
}
