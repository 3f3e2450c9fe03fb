// ESLint rules on the imports of lib/. The published rules against cycles pass over `import type`.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const LIB = resolve(import.meta.dirname, '../../lib');
const nameOf = (file) => relative(LIB, file).replaceAll(sep, '/');

/** The files of lib/ that this source imports, requires or augments, and where it names each. */
function importsIn(file, source) {
  return ts
    .preProcessFile(source, true, true)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .flatMap(({ fileName, pos }) =>
      ['ts', 'tsx'].map((ending) => ({
        file: `${resolve(dirname(file), fileName)}.${ending}`,
        pos,
      })),
    )
    .filter((each) => existsSync(each.file));
}

const known = new Map();

function importsOf(file) {
  const source = readFileSync(file, 'utf8');
  if (known.get(file)?.source !== source) known.set(file, { source, all: importsIn(file, source) });
  return known.get(file).all;
}

function wayBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const { file } of importsOf(from)) {
    const way = wayBetween(file, to, seen);
    if (way) return [from, ...way];
  }
  return undefined;
}

/** A rule that reports each import of which `objection` has something to say. */
function importRule(objection) {
  return {
    meta: { schema: false },
    create: (context) => ({
      Program() {
        const { filename, sourceCode, options } = context;
        for (const { file, pos } of importsIn(filename, sourceCode.text)) {
          const message = objection(filename, file, ...options);
          if (message) context.report({ loc: sourceCode.getLocFromIndex(pos), message });
        }
      },
    }),
  };
}

function placeOf(file, rows) {
  const name = nameOf(file);
  const isIn = (part) => name === part || name.startsWith(`${part}/`);
  const row = rows.findIndex((parts) => parts.some(isIn));
  return { row, part: rows[row]?.find(isIn) };
}

export default {
  rules: {
    'no-cycle': importRule((file, imported) => {
      const way = wayBetween(imported, file, new Set());
      return way && `Import cycle: ${[file, ...way].map(nameOf).join(' > ')}`;
    }),
    layout: importRule((file, imported, rows) => {
      const [own, other] = [placeOf(file, rows), placeOf(imported, rows)];
      if (own.row === -1 || other.row === -1)
        return 'One of the two files has no row in the layout.';
      if (own.part === other.part || other.row < own.row) return undefined;
      return `${own.part} may not import ${other.part}. See "Folders" in docs/architecture.md.`;
    }),
  },
};
