/** The path that the client asked for, without its query. Routers rewrite `url` as they go. */
export function pathOf({ originalUrl, url }: { originalUrl?: string; url?: string }): string {
  const target = originalUrl ?? url ?? '';
  // A request to a proxy names the whole URL, which can hold a password.
  const path = target.startsWith('/') ? target : target.replace(/^[a-z]+:\/\/[^/?#]*/i, '');
  const end = path.search(/[?#]/);
  return end === -1 ? path : path.slice(0, end);
}
