import { propagation } from '@opentelemetry/api';
import type { StatementRecord } from '../../records/database';
import type { ContextView, RequestReader } from '../../context/request-reader';
import { Fault } from '../../runtime/fault';
import type { SqlCommentOptions, SqlCommentTags } from '../conventions/telemetry-options';
import { clip } from '../../runtime/json-size';
import { appendSqlComment } from '../../sql/append-comment';

/** The database would keep the comment as a part of the view, trigger or routine. */
const STORED_VERBS = new Set(['CREATE', 'ALTER']);
const MAX_TAG_BYTES = 512;

/** Appends the comment that the `sqlComment` option asks for. */
export class SqlComment {
  readonly #tagsOf: (request: ContextView) => SqlCommentTags | undefined;
  readonly #hasTraceContext: boolean;
  readonly #besideComments: boolean;
  readonly #requests: RequestReader;
  readonly #fault = new Fault('The "sqlComment.tags" option');

  constructor(options: SqlCommentOptions, requests: RequestReader) {
    const { tags, traceContext = true, besideComments = false } = options;
    this.#tagsOf = typeof tags === 'function' ? tags : () => tags;
    this.#hasTraceContext = traceContext;
    this.#besideComments = besideComments;
    this.#requests = requests;
  }

  appendTo(statement: StatementRecord): string {
    if (STORED_VERBS.has(statement.reading.verb)) return statement.sql;
    const given = this.#fault.attempt(this.#tagsOf, statement.call.scope.request(this.#requests));
    const tags: Record<string, string> = {};
    for (const [key, value] of Object.entries(given ?? {})) {
      if (value !== undefined && value !== null) tags[key] = clip(String(value), MAX_TAG_BYTES);
    }
    if (this.#hasTraceContext) {
      // Baggage is the application's data, and does not belong in the server's logs.
      propagation.inject(propagation.deleteBaggage(statement.traceContext), tags);
    }
    return appendSqlComment(statement.sql, statement.database.system, tags, this.#besideComments);
  }
}
