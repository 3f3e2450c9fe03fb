// How to change a column in place, to what an ADD would have made of it.
import { textOf, type AddedColumn, type Piece } from '../../sql/column-changes';
import { code, quote } from './code';

const ATTRIBUTE =
  /^(?:CHECK|COLLATE|CONSTRAINT|DEFAULT|GENERATED|NOT|NULL|PRIMARY|REFERENCES|UNIQUE)$/;
const SERIALS: Partial<Record<string, string>> = {
  SMALLSERIAL: 'smallint',
  SERIAL: 'integer',
  BIGSERIAL: 'bigint',
};
/** PostgreSQL converts anything to these by itself. A cast would cut a long value without a word. */
const TEXT_TYPE = /^(?:character|(?:var|bp)?char|text|(?:var)?bit)\b/i;

/** PostgreSQL's definition in parts, by their first word. The type is under `''`. */
function partsOf(definition: readonly Piece[]): Partial<Record<string, Piece[]>> {
  let part: Piece[] = [];
  const parts: Record<string, Piece[]> = { '': part };
  for (const piece of definition) {
    if (piece.depth === 0 && ATTRIBUTE.test(piece.symbol)) parts[piece.symbol] = part = [];
    else part.push(piece);
  }
  return parts;
}

function onPostgres({ table, column, definition }: AddedColumn): string {
  const parts = partsOf(definition);
  const written = textOf(parts[''] ?? []);
  const serial = SERIALS[written.toUpperCase()];
  const type = serial ?? written;
  const isCounter = serial !== undefined || parts.GENERATED !== undefined;
  const isOwnType = type.startsWith('"');
  const collation = parts.COLLATE ? ` COLLATE ${textOf(parts.COLLATE)}` : '';
  // One enum has no cast to another.
  const using = ` USING ${column.written}${isOwnType ? '::text' : ''}::${type}`;
  const initial = isCounter ? '' : textOf(parts.DEFAULT ?? []);
  const steps = [
    // The old default may have no cast to the new type.
    ...(isCounter ? [] : ['DROP DEFAULT']),
    `TYPE ${type}${collation}${TEXT_TYPE.test(type) ? '' : using}`,
    `${isCounter || parts.NOT || parts.PRIMARY ? 'SET' : 'DROP'} NOT NULL`,
    ...(initial ? [`SET DEFAULT ${initial}`] : []),
  ].map((step) => `ALTER COLUMN ${column.written} ${step}`);
  const sequence = serial ? `Give its sequence the type too, with ALTER SEQUENCE. ` : '';
  // TypeORM drops the old enum type after the DROP, and makes the new one before the ADD.
  const place = isOwnType ? 'ADD' : 'DROP COLUMN';
  const sql = `ALTER TABLE ${table.written} ${steps.join(', ')}`;
  return `${sequence}${instead(place, sql)} ${code(sql)}`;
}

function instead(place: string, sql: string): string {
  const values = sql.includes('?') ? ", with the ADD's own value for each ?" : '';
  return (
    'Values are converted, and numbers and times may be rounded. ' +
    `Remove the DROP COLUMN and the ADD, and run this where the ${place} was${values}:`
  );
}

/** The advice ends with its code. */
export function alterInPlace(added: AddedColumn, system: string): string {
  const { table, column, definition } = added;
  if (system === 'postgresql') return onPostgres(added);
  if (system === 'sqlite') {
    const call = `await queryRunner.changeColumn(${quote(table.bare)}, ${quote(column.bare)}, column)`;
    return `With the new definition as a TableColumn, this copies the table and keeps them: ${code(call)}`;
  }
  if (system !== 'mysql' && system !== 'mariadb')
    return "Remove the DROP COLUMN and the ADD, and change the column with the database's own ALTER TABLE.";
  // MODIFY resets each attribute that it does not repeat.
  const sql = `ALTER TABLE ${table.written} MODIFY ${column.written} ${textOf(definition)}`;
  return `Outside strict mode, a value that does not fit is cut. ${instead('ADD', sql)} ${code(sql)}`;
}
