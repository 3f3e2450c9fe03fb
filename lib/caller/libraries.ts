// Which files are not the application's. A link or a bundler can put a library anywhere.
import { dirname } from 'node:path';

/** How to know the files of this package, or of TypeORM. */
export interface Library {
  /** The path in its folder, without the extension, of the file that gives its place away. */
  readonly landmark: string;
  /** Tells its sources from the application's, where a source map puts both in one folder. */
  readonly sources?: RegExp;
}

export const THIS_PACKAGE: Library = { landmark: 'caller/frames' };

/** The maps of TypeORM 1.x lead out of the package, into the application's own `src`. */
export const TYPEORM: Library = {
  landmark: 'data-source/DataSource',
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

/** Tools put the application's compiled code in folders such as `node_modules/.cache`. */
const IN_PACKAGE = /(?:^|\/)node_modules\/(?!\.)/;

/** A library's file or folder, and for a folder that it may share, which files are its own. */
const places = new Map<string, RegExp | undefined>();

export function isLibrary(file: string): boolean {
  if (IN_PACKAGE.test(file)) return true;
  for (const [place, sources] of places) {
    if (file === place) return true;
    if (file.startsWith(`${place}/`) && (sources?.test(file.slice(place.length + 1)) ?? true))
      return true;
  }
  return false;
}

function folderOf(file: string, { landmark }: Library): string | undefined {
  if (!file.replace(/\.[jt]s$/, '').endsWith(`/${landmark}`)) return undefined;
  return landmark.split('/').reduce((folder) => dirname(folder), file);
}

/**
 * Notes where a library is, from the file that runs its landmark's code and the source of that. In
 * a bundle without a source map that rules out the whole bundle. Returns whether it was news.
 */
export function notePlace(library: Library, runningFile: string, source: string): boolean {
  const installed = folderOf(runningFile, library);
  const place = installed ?? folderOf(source, library) ?? source;
  if (places.has(place)) return false;
  places.set(place, installed === undefined ? library.sources : undefined);
  return true;
}
