import type { Fields } from '../../context/request-reader';
import type { Privacy } from '../../privacy/privacy';
import type { Query } from '../../privacy/query';

/** The fields that say which statement a line is about. */
export function queryFields(query: Query, privacy: Privacy): Fields {
  const { table, fingerprint } = query.reading;
  const fields: Fields = { sql: privacy.sql(query) };
  if (table !== undefined) fields.table = table;
  fields.fingerprint = fingerprint;
  const parameters = privacy.parameters(query);
  if (parameters !== undefined) fields.parameters = parameters;
  return fields;
}
