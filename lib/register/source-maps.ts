// `--enable-source-maps` would do this, but it also changes the application's own stack traces.
import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { pathToFileURL } from 'node:url';

const MAP_URL = /^\/\/# sourceMappingURL=(.+)$/gm;

const maps = new Map<string, SourceMap | undefined>();

function read(file: URL): SourceMap | undefined {
  const link = [...readFileSync(file, 'utf8').matchAll(MAP_URL)].at(-1)?.[1]?.trim();
  if (link === undefined) return undefined;
  const isInline = link.startsWith('data:');
  const base = isInline ? file : new URL(link, file);
  const json = isInline
    ? Buffer.from(link.slice(link.indexOf(',') + 1), 'base64')
    : readFileSync(base);
  const payload = JSON.parse(json.toString()) as SourceMapPayload;
  const root = payload.sourceRoot ? payload.sourceRoot.replace(/\/?$/, '/') : '';
  const sources = payload.sources.map((source) => new URL(root + source, base).href);
  return new SourceMap({ ...payload, sources });
}

/** The map that a compiled file names, if it can be read. */
export function sourceMapOf(file: string): SourceMap | undefined {
  if (maps.has(file)) return maps.get(file);
  try {
    maps.set(file, read(file.startsWith('file:') ? new URL(file) : pathToFileURL(file)));
  } catch {
    maps.set(file, undefined);
  }
  return maps.get(file);
}
