// Which files are not the application's. A link or a bundler can put a library anywhere.
import { dirname } from 'node:path';

/** How to know the files of this package, or of TypeORM. */
export interface Library {
  /** The path in its folder, without the extension, of the file that gives its place away. */
  readonly knownFile: string;
  /** Tells its sources from the application's, where a source map puts both in one folder. */
  readonly sources?: RegExp;
}

export const THIS_PACKAGE: Library = { knownFile: 'caller/frames' };

/** The maps of TypeORM 1.x lead out of the package, into the application's own `src`. */
export const TYPEORM: Library = {
  knownFile: 'data-source/DataSource',
  sources: new RegExp(
    `^(?:${[
      'data-source/DataSource',
      'entity-manager/(?:Sqljs)?EntityManager',
      'repository/(?:(?:Tree)?Repository|BaseEntity)',
      'query-builder/.*(?:QueryBuilder|Loader|Remover|Updat[eo]r)',
      '(?:driver|query-runner)/.*(?:Driver|QueryRunner)',
      'persistence/(?:EntityPersist|tree/\\w+Subject|Subject)(?:Executor|DatabaseEntityLoader)',
      'schema-builder/RdbmsSchemaBuilder',
      'migration/MigrationExecutor',
      'subscriber/Broadcaster(?:Result)?',
      'cache/(?:Db|Redis)QueryResultCache',
      'metadata/EntityListenerMetadata',
      'commands/(?:Migration|Schema|Cache|Query)\\w*Command',
    ].join('|')})\\.[jt]s$`,
  ),
};

/**
 * The last `node_modules` names the package, in pnpm's layout too. Tools put the application's
 * compiled code in folders such as `node_modules/.cache`.
 */
const PACKAGE_NAME = /^(?:.*\/)?node_modules\/((?:@[^/]+\/)?[^./][^/]*)/;

/** OpenTelemetry's and cls-hooked's frames lie between this package's own. */
const PLUMBING_PACKAGE = /^(?:typeorm|typeorm-tracing|cls-hooked|@opentelemetry\/.*)$/;

/** A library's file or folder, and for a folder that it may share, which files are its own. */
const places = new Map<string, RegExp | undefined>();

export function packageOf(file: string): string | undefined {
  return PACKAGE_NAME.exec(file)?.[1];
}

/** Whether it is a bundle in which nothing tells TypeORM, or this package, from the rest. */
export function isUnmappedBundle(file: string): boolean {
  return places.has(file);
}

/** Whether the file only passes calls on: it is Node's, TypeORM's or this package's. */
export function isPlumbing(file: string): boolean {
  if (file.startsWith('node:') || PLUMBING_PACKAGE.test(packageOf(file) ?? '')) return true;
  for (const [place, sources] of places) {
    if (file.startsWith(`${place}/`) && (sources?.test(file.slice(place.length + 1)) ?? true))
      return true;
  }
  return false;
}

function folderOf(file: string, { knownFile }: Library): string | undefined {
  if (!file.replace(/\.[jt]s$/, '').endsWith(`/${knownFile}`)) return undefined;
  return knownFile.split('/').reduce((folder) => dirname(folder), file);
}

/**
 * Notes where a library is, from the file that runs the code of its `knownFile`, and the source of that. In
 * a bundle without a source map that rules out the whole bundle. Returns whether it was news.
 */
export function notePlace(library: Library, runningFile: string, source: string): boolean {
  const installed = folderOf(runningFile, library);
  const place = installed ?? folderOf(source, library) ?? source;
  if (places.has(place)) return false;
  const mayBeShared = installed === undefined && packageOf(place) === undefined;
  places.set(place, mayBeShared ? library.sources : undefined);
  return true;
}
