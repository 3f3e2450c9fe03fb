import type { Server } from '../../records/database';

/** Weak, so that a DataSource which is dropped without `destroy()` gives up its names too. */
const owners = new Map<string, WeakRef<object>>();

/** `address:port/namespace`, followed by `#2`, `#3` and so on while other pools have that name. */
export function claimPoolName(server: Server, owner: WeakRef<object>): string {
  const { address = 'unknown', port, namespace = '' } = server;
  const plain = `${address}${port === undefined ? '' : `:${port}`}/${namespace}`;
  let name = plain;
  for (let number = 2; owners.get(name)?.deref(); number += 1) name = `${plain}#${number}`;
  owners.set(name, owner);
  return name;
}

/** Frees a name for the next pool, so that reconnecting adds no series. */
export function releasePoolName(name: string): void {
  owners.delete(name);
}
