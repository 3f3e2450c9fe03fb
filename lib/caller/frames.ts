import { findSourceMap, type SourceMap, type SourceMapping } from 'node:module';
import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInThisContext } from 'node:vm';
import { functionName } from './function-name';
import { isPlumbing, isUnmappedBundle, notePlace, packageOf } from './libraries';
import { THIS_PACKAGE, type Library } from './libraries';

/** A place in the source code of the application, or of a library. */
export interface Caller {
  /** Relative to the working directory, with forward slashes. */
  readonly file: string;
  readonly line: number;
  readonly function: string | undefined;
  /** `file:line`. */
  readonly location: string;
}

/** Whose code a frame runs, and where. In a bundle without a source map, that is unknown. */
export type Frame =
  | { readonly owner: 'application'; readonly caller: Caller | undefined }
  | { readonly owner: 'library'; readonly caller: Caller; readonly packageName: string }
  | { readonly owner: 'plumbing' | 'unknown'; readonly caller?: undefined };

const PLUMBING: Frame = { owner: 'plumbing' };
const NO_FILE: Frame = { owner: 'application', caller: undefined };
const UNKNOWN: Frame = { owner: 'unknown' };

/** A stack that V8 has walked, but not yet turned into frames. */
export interface RawStack {
  stack?: unknown;
}

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- as V8's API is typed
export type EntryFunction = Function;

const MAX_CACHED_FRAMES = 20_000;
/** A path may hold brackets too, so only one at the end shows that a name comes first. */
const FRAME_LOCATION = /^\s*at (?:async )?(?:(?=.*\)$).*? \()?(.+):(\d+):\d+\)?$/;
/** What webpack's source maps have for the project's folder. */
const WEBPACK_ROOT = /^webpack:\/\/[^/]*\/(?:\.\/)?/;

/** By generated file, and by offset unless the whole file is plumbing: asking for an offset is slow. */
const cache = new Map<string, Map<number, Frame> | 'plumbing'>();
let cachedFrames = 0;

let readMap: ((file: string) => SourceMap | undefined) | undefined;

/** Gives a way to the source maps of files for which the process has none. */
export function readMapsWith(read: typeof readMap): void {
  readMap = read;
}

const keepSites = (_: Error, sites: NodeJS.CallSite[]): NodeJS.CallSite[] => sites;

/** Sets how many frames an error keeps. Under `--frozen-intrinsics` that cannot be changed. */
export function setStackLimit(limit: number): void {
  try {
    Error.stackTraceLimit = limit;
  } catch {
    // `Reflect.set` would not throw, but takes many times as long.
  }
}

/** Walks `depth` frames, starting at the one that called `entry`. */
export function walkStack(entry: EntryFunction, depth: number): RawStack {
  const raw = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = depth;
  Error.captureStackTrace(raw, entry);
  Error.stackTraceLimit = limit;
  return raw;
}

export function sitesOf(raw: RawStack): NodeJS.CallSite[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only put back
  const prepare = Error.prepareStackTrace;
  Error.prepareStackTrace = keepSites;
  try {
    const sites = raw.stack;
    return Array.isArray(sites) ? (sites as NodeJS.CallSite[]) : [];
  } finally {
    Error.prepareStackTrace = prepare;
  }
}

/** A function takes its name from a key, such as `'sync (nightly)'`, which could pass for a path. */
function withPlainNames(formatted: string, site: NodeJS.CallSite): string {
  let plain = formatted;
  for (const name of [site.getFunctionName(), site.getMethodName()]) {
    if (name && /[(\n]/.test(name)) plain = plain.replace(name, 'name');
  }
  return plain;
}

/**
 * A call site has the generated position. ts-node, tsx, Jest and `--enable-source-maps` all give
 * the original one only when they format a stack.
 */
function originalPosition(site: NodeJS.CallSite, file: string): [string, number] {
  // Like Node, fall back on the main context's formatter, which is where Jest puts its own.
  const formatter =
    typeof Error.prepareStackTrace === 'function'
      ? Error
      : (runInThisContext('Error') as ErrorConstructor);
  const formatted: unknown = formatter.prepareStackTrace?.(new Error(), [site]);
  const frame = typeof formatted === 'string' ? withPlainNames(formatted, site) : '';
  const [, mappedFile, mappedLine] =
    FRAME_LOCATION.exec(frame.trimEnd().split('\n').at(-1) ?? '') ?? [];
  const line = site.getLineNumber() ?? 1;
  const isMapped = mappedFile !== file || Number(mappedLine) !== line;
  if (mappedFile !== undefined && (isMapped || !readMap?.(file)))
    return [mappedFile, Number(mappedLine)];

  const column = site.getColumnNumber() ?? 1;
  const mapping: Partial<SourceMapping> =
    (findSourceMap(file) ?? readMap?.(file))?.findEntry(line - 1, column - 1) ?? {};
  return [mapping.originalSource ?? file, (mapping.originalLine ?? line - 1) + 1];
}

function relativePath(pathOrUrl: string): string {
  const path = pathOrUrl.startsWith('file:') ? fileURLToPath(pathOrUrl) : pathOrUrl;
  if (WEBPACK_ROOT.test(path)) return path.replace(WEBPACK_ROOT, '');
  // `run` sets it, since the processes of a workspace each have a folder of their own.
  const root = process.env.TYPEORM_TRACING_ROOT || process.cwd();
  return (isAbsolute(path) ? relative(root, path) : path).replaceAll(sep, '/');
}

function callerAt(file: string, line: number, name: string | undefined): Caller {
  return { file, line, function: name, location: `${file}:${line}` };
}

function locate(site: NodeJS.CallSite, generatedFile: string): Frame {
  // tsx runs some files from a URL that holds their whole text, and has no source map for it.
  if (generatedFile.startsWith('data:')) return NO_FILE;
  // A library is known by the file that runs, since its source map may lead anywhere.
  const isInstalled = packageOf(relativePath(generatedFile)) !== undefined;
  const [source, line] = isInstalled
    ? [generatedFile, site.getLineNumber() ?? 1]
    : originalPosition(site, generatedFile);
  const file = relativePath(source);
  if (isUnmappedBundle(file)) return UNKNOWN;
  if (isPlumbing(file)) return PLUMBING;
  const name = isInstalled ? site.getFunctionName() : functionName(site, generatedFile);
  const caller = callerAt(file, line, name || undefined);
  const packageName = packageOf(file);
  return packageName ? { owner: 'library', caller, packageName } : { owner: 'application', caller };
}

/** Notes that the function which called `entry` is in the `knownFile` of this library. */
export function noteLibrary(entry: EntryFunction, library: Library): void {
  const [site] = sitesOf(walkStack(entry, 1));
  const generatedFile = site?.getFileName();
  if (!site || !generatedFile) return;
  const [source] = originalPosition(site, generatedFile);
  if (notePlace(library, relativePath(generatedFile), relativePath(source))) cache.clear();
}

function noteThisPackage(): void {
  noteLibrary(noteLibrary, THIS_PACKAGE);
}

function newFrame(site: NodeJS.CallSite, generatedFile: string): Frame {
  if (cachedFrames % MAX_CACHED_FRAMES === 0) {
    cache.clear();
    noteThisPackage();
  }
  cachedFrames += 1;
  if (isPlumbing(relativePath(generatedFile))) {
    cache.set(generatedFile, 'plumbing');
    return PLUMBING;
  }
  const frame = locate(site, generatedFile);
  const known = cache.get(generatedFile);
  const positions = typeof known === 'object' ? known : new Map<number, Frame>();
  cache.set(generatedFile, positions.set(site.getPosition(), frame));
  return frame;
}

export function frameOf(site: NodeJS.CallSite): Frame {
  const generatedFile = site.getFileName();
  if (!generatedFile) return PLUMBING;
  const positions = cache.get(generatedFile);
  if (positions === 'plumbing') return PLUMBING;
  return positions?.get(site.getPosition()) ?? newFrame(site, generatedFile);
}
