import { findSourceMap, type SourceMapping } from 'node:module';

/** A character that no identifier has, and so no name that a bundler makes up. */
const QUOTED_KEY = /[^\p{ID_Continue}$#.<> ]/u;

/** The lines of source where the frame's function begins; undefined if nothing was renamed. */
function sourceAround(site: NodeJS.CallSite, file: string): string | undefined {
  const map = findSourceMap(file);
  if (map === undefined) return undefined;
  const { names, sources, sourcesContent } = map.payload;
  // A tool that renames lists the names it changed.
  if (!names?.length) return undefined;
  const { originalSource, originalLine = 0 }: Partial<SourceMapping> = map.findEntry(
    (site.getEnclosingLineNumber() ?? 1) - 1,
    (site.getEnclosingColumnNumber() ?? 1) - 1,
  );
  const lines = sourcesContent?.[sources.indexOf(originalSource ?? '')]?.split('\n') ?? [];
  return lines.slice(Math.max(0, originalLine - 1), originalLine + 2).join('\n');
}

/**
 * The name of the frame's function, unless a source map shows that a bundler made it up. An async
 * function that was compiled to ES2016 or older has none.
 */
export function functionName(site: NodeJS.CallSite, generatedFile: string): string | undefined {
  const name = site.getFunctionName();
  if (!name) return undefined;
  if (QUOTED_KEY.test(name)) return name;
  const source = sourceAround(site, generatedFile);
  if (source === undefined) return name;
  // V8 puts `get ` or the names of the objects that hold a function before its own.
  const own = name.split(/[ .]/).at(-1);
  const declared = source.matchAll(/([\p{ID_Continue}$#]+)['"]?\s*[(<:=]/gu);
  return [...declared].some(([, word]) => word === own) ? name : undefined;
}
