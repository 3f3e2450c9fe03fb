import { appendSqlComment } from '../../lib/sql/append-comment';

const append = (sql, tags: Record<string, string> = { a: 'b' }) =>
  appendSqlComment(sql, 'postgresql', tags);

describe('a sqlcommenter comment', () => {
  it('has its pairs sorted, encoded and quoted', () => {
    expect(append('SELECT 1', { route: '/users/:id', 'my app': 'é' })).toBe(
      "SELECT 1 /*my%20app='%C3%A9',route='%2Fusers%2F%3Aid'*/",
    );
  });

  it('cannot be closed, made executable or given a placeholder by a tag', () => {
    expect(append('SELECT 1', { '!': "'*/ ? $1 @a \\\n\ud800" })).toBe(
      "SELECT 1 /*%21='%27%2A%2F%20%3F%20%241%20%40a%20%5C%0A%EF%BF%BD'*/",
    );
  });

  it('stands before a trailing semicolon', () => {
    expect(append('SELECT 1; SELECT 2 ;\n')).toBe("SELECT 1; SELECT 2 /*a='b'*/ ;\n");
  });

  it.each([
    ['SELECT 1 + 1;', "SELECT /*a='b'*/ 1 + 1;"],
    ['SELECT a IS DISTINCT FROM b', "SELECT /*a='b'*/ a IS DISTINCT FROM b"],
    ['DELETE FROM t RETURNING id + 1', "DELETE /*a='b'*/ FROM t RETURNING id + 1"],
    ['UPDATE\nt SET a = 1 RETURNING id', "UPDATE\n/*a='b'*/ t SET a = 1 RETURNING id"],
    ['SELECT 1 + 1 AS n', "SELECT 1 + 1 AS n /*a='b'*/"],
    ['SELECT 1 FROM t WHERE a = (SELECT 1)', "SELECT 1 FROM t WHERE a = (SELECT 1) /*a='b'*/"],
  ])("stays out of the name of a column of SQLite's in %s", (sql, sent) => {
    expect(appendSqlComment(sql, 'sqlite', { a: 'b' })).toBe(sent);
  });

  it('is added where only a string looks like a comment', () => {
    expect(append("SELECT '-- /*'")).toBe("SELECT '-- /*' /*a='b'*/");
  });

  it.each(['/* mine */ SELECT 1', 'SELECT 1 -- mine', "SELECT 'never closed", ' ;', ''])(
    'is not added to %j',
    (sql) => expect(append(sql)).toBe(sql),
  );

  it.each([
    ['SELECT /*+ NO_INDEX(t) */ a FROM t', "SELECT /*+ NO_INDEX(t) */ a FROM t /*a='b'*/"],
    ['/* mine */ SELECT 1 /* too */;', "/* mine */ SELECT 1 /* too */ /*a='b'*/;"],
    ['SELECT 1 -- mine', "SELECT 1 /*a='b'*/ -- mine"],
    ['SELECT 1; /* mine */', "SELECT 1 /*a='b'*/; /* mine */"],
    ["SELECT 1 /*traceparent='00'*/", "SELECT 1 /*traceparent='00'*/"],
    ['SELECT 1 /* never closed', 'SELECT 1 /* never closed'],
    ['/* alone */', '/* alone */'],
  ])('makes of %j, beside comments, %j', (sql, sent) => {
    expect(appendSqlComment(sql, 'postgresql', { a: 'b' }, true)).toBe(sent);
  });

  it('is not added without tags', () => {
    expect(append('SELECT 1', {})).toBe('SELECT 1');
  });
});
