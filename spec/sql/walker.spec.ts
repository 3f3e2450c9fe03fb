import fc from 'fast-check';
import { Privacy } from '../../lib/privacy/privacy';
import { Redaction } from '../../lib/privacy/values/redaction';
import { mapValues } from '../../lib/privacy/values/value-map';
import { Walker } from '../../lib/sql/walker';
import { queryOf } from '../privacy/query-of';
import { DIALECTS, fill, literal, template } from './arbitrary-sql';

function parametersOf(system, sql, parameters) {
  const walker = new Walker(sql, system, parameters);
  const found: unknown[] = [];
  while (walker.step() !== 'end') if (walker.role === 'placeholder') found.push(walker.parameter);
  return found;
}

describe('a placeholder', () => {
  // prettier-ignore
  it.each([
    ['postgresql', 'SELECT $2, $1, $2', ['a', 'b'], ['b', 'a', 'b']],
    ['postgresql', "SELECT data ? 'k', data ?| $1", ['a'], ['a']],
    ['mysql', 'SELECT @total, ?, ?', ['a', 'b'], [undefined, 'a', 'b']],
    ['mysql', 'SELECT * FROM ?? WHERE id > ?', ['t', 7], ['t', 't', 7]],
    ['mysql', 'SELECT :b, :a, :constructor', { a: 1, b: 2 }, [2, 1, undefined]],
    ['mysql', 'SELECT ?', 'a', ['a']],
    ['sqlite', 'SELECT $2, $1', ['a', 'b'], ['a', 'b']],
    ['sqlite', 'SELECT ?2, ?1, ?', ['a', 'b', 'c'], ['b', 'a', 'c']],
    ['sqlite', 'SELECT :a, :a, :b', [1, 2], [1, 1, 2]],
    ['sqlite', 'SELECT :b, @a', [{ a: 1, b: 2 }], [2, 1]],
    ['sqlite', 'SELECT $a', { $a: 1 }, [1]],
    ['microsoft.sql_server', 'SELECT @total, @1, @0', ['a', 'b'], [undefined, 'b', 'a']],
    ['oracle.db', 'SELECT :1, :2', ['a', 'b'], ['a', 'b']],
    ['gcp.spanner', 'SELECT @param0, @param1', ['a', 'b'], ['a', 'b']],
  ])('stands for its parameter in %s: %s', (system, sql, parameters, found) => {
    expect(parametersOf(system, sql, parameters)).toEqual(found);
  });

  it('stands for nothing if reading its parameter throws', () => {
    const parameters = {
      get a() {
        throw new Error('unreadable');
      },
      b: 2,
    };
    expect(parametersOf('mysql', 'SELECT :a, :b', parameters)).toEqual([undefined, 2]);
  });
});

describe('the values that are recorded on request', () => {
  const all = new Privacy({ parameters: 'all' });

  // prettier-ignore
  it.each([
    ['UPDATE u SET pin = -4711 WHERE id = -7', 'UPDATE u SET pin = ? WHERE id = -7'],
    ['SELECT * FROM u WHERE token IS NOT TRUE AND id = 7', 'SELECT * FROM u WHERE token IS NOT TRUE AND id = 7'],
    ["SELECT * FROM u WHERE token ? 'a' AND data ? 'b'", "SELECT * FROM u WHERE token ? ? AND data ? 'b'"],
  ])('are hidden as in the sanitised text: %s', (sql, recorded) => {
    expect(all.sql(queryOf('postgresql', sql))).toBe(recorded);
  });

  it('stay hidden when the path to a hidden key is a named parameter in a list', () => {
    const sql = 'UPDATE u SET data = json_set(data, :path, :value)';
    const query = queryOf('sqlite', sql, ['$.token', 'hunter2-example']);
    expect(all.parameters(query)).toEqual(['[redacted]', '[redacted]']);
  });

  it.each(Object.keys(DIALECTS))('are exactly the literals that the text hides in %s', (system) => {
    const value = fc.oneof(literal(system), fc.constantFrom('TRUE', 'a IS TRUE', '1 - -2', '"q"'));
    const values = fc.array(value, { minLength: 1, maxLength: 4 });
    const property = fc.property(template, values, (form, values) => {
      const query = queryOf(system, fill(system, form, values));
      const { hidesAll, stretches } = mapValues(query, new Redaction());
      fc.pre(!hidesAll);
      const hidden = stretches.reduceRight(
        (sql, { start, end }) => `${sql.slice(0, start)}?${sql.slice(end)}`,
        query.sql,
      );
      expect(hidden).toBe(query.reading.text);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});
