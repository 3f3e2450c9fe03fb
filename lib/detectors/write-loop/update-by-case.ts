// One UPDATE that gives each row its own values. An upsert would be shorter, but it inserts a row that is gone.
import type { EntityMetadata } from 'typeorm';
import { uniqueKeysOf, type EntityColumn } from '../../records/unique-keys';
import type { WriteRecord } from '../../records/write';
import { quote } from '../shared/code';

/** Where a parameter in a CASE takes the type of the column beside it. */
const SYSTEMS = new Set(['postgresql', 'mysql', 'mariadb', 'sqlite']);
/** The types whose values go to the driver as they are. */
const PLAIN =
  /^(?:Number|String|(?:tiny|small|medium|big)?int(?:eger|\d)?|decimal|numeric|(?:var)?char|text|uuid)$/;
/** TypeORM puts these in a function of the database's. */
const SPATIAL = /geo|point|linestring|polygon/;

const typeOf = ({ type }: EntityColumn): string => (typeof type === 'string' ? type : type.name);

const isPlain = (column: EntityColumn): boolean =>
  !column.transformer && PLAIN.test(typeOf(column));

/** Whether `updateByCase` does what this call does. */
export function fitsCase(
  entity: EntityMetadata,
  key: string,
  write: WriteRecord,
  system: string,
): boolean {
  const { assigned } = write;
  const keyColumn = entity.findColumnWithPropertyPathStrict(key);
  if (!SYSTEMS.has(system) || !assigned || !keyColumn || !isPlain(keyColumn)) return false;
  // Unique values that move from row to row need the loop's order.
  const unique = uniqueKeysOf(entity).flat();
  return (
    !key.includes('.') &&
    assigned.every((column) => !unique.includes(column) && !SPATIAL.test(typeOf(column)))
  );
}

/** The statements that write the rows in the variable `batch`. */
export function updateByCase(key: string, write: WriteRecord): string {
  const { assigned = [], isOfBuilder, hasSeveralConditions } = write;
  const value = assigned.every(isPlain)
    ? 'row[name]'
    : 'repository.manager.connection.driver.preparePersistentValue(row[name], repository.metadata.findColumnWithPropertyPath(name))';
  const values = assigned.map(
    ({ propertyPath }) => `${propertyPath}: pick(${quote(propertyPath)})`,
  );
  const where = `{ ${!isOfBuilder && hasSeveralConditions ? '...where, ' : ''}${key}: In(batch.map((row) => row.${key})) }`;
  // MySQL would compare the keys of `CASE id WHEN` as floats, and mix up large ones.
  return (
    `const query = ${isOfBuilder ? 'builder()' : 'repository.createQueryBuilder().update()'}; let n = 0; ` +
    `const bind = (value) => { query.setParameter('case' + ++n, value); return ':case' + n; }; ` +
    `const pick = (name) => () => 'CASE' + batch.map((row) => ' WHEN ${key} = ' + bind(row.${key}) + ' THEN ' + ` +
    `(row[name] === undefined ? name : bind(${value}))).join('') + ' ELSE ' + name + ' END'; ` +
    `await query.set({ ${values.join(', ')} }).andWhere(${where}).execute();`
  );
}
