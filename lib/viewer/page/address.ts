// All that the page shows follows from the address after the #, so it survives a reload and can be shared.
import { useEffect, useState } from 'preact/hooks';

export interface Address {
  readonly path: string;
  readonly asked: URLSearchParams;
}

type Changes = Readonly<Record<string, string | undefined>>;

export function currentAddress(): Address {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  return { path: path ?? '', asked: new URLSearchParams(query) };
}

export function hrefOf(path: string, changes: Changes = {}, base?: URLSearchParams): string {
  const asked = new URLSearchParams(base);
  for (const [name, value] of Object.entries(changes)) {
    if (value) asked.set(name, value);
    else asked.delete(name);
  }
  return `#/${path}${asked.size > 0 ? `?${asked.toString()}` : ''}`;
}

/** This screen with other settings, from its first page. */
export function changed(changes: Changes): string {
  const { path, asked } = currentAddress();
  return hrefOf(path, { page: undefined, ...changes }, asked);
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    const update = (): void => setAddress(currentAddress());
    addEventListener('hashchange', update);
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return address;
}
