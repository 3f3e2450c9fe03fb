// The only two ways in which a log's text becomes an address outside the page.

const byPath = (scheme: string) => (path: string, line: string) =>
  `${scheme}://file/${path
    .split('/')
    .map(encodeURIComponent)
    .join('/')
    .replace(/^(\w)%3A/, '$1:')}:${line}`;

const byQuery = (scheme: string) => (path: string, line: string) =>
  `${scheme}://open?file=${encodeURIComponent(/^\w:/.test(path) ? path : `/${path}`)}&line=${line}`;

export const EDITORS = new Map([
  ['VS Code', byPath('vscode')],
  ['Cursor', byPath('cursor')],
  ['Zed', byPath('zed')],
  ['WebStorm', byQuery('webstorm')],
  ['IntelliJ IDEA', byQuery('idea')],
]);

export function editorLink(editor: string, root: string, caller: string): string | undefined {
  // encodeURIComponent throws on half a surrogate pair.
  const [, file, line] = /^([^\p{Cs}]+):(\d+)$/u.exec(caller) ?? [];
  if (file === undefined || line === undefined) return undefined;
  const whole = /^(?:\w:)?[\\/]/.test(file) ? file : `${root}/${file}`;
  const parts: string[] = [];
  // Without empty parts, no path can name another machine's share.
  for (const part of whole.split(/[\\/]/)) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return EDITORS.get(editor)?.(parts.join('/'), line);
}

export function webLink(url: string | undefined): string | undefined {
  return url !== undefined && /^https?:\/\//i.test(url) ? url : undefined;
}
