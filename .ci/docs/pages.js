const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const FENCE = /^(\s*)(`{3,}|~{3,})\s*([^\s`]*)[^`]*$/;

/** Splits a Markdown page into its fenced blocks and its other lines, each with its line number. */
function readPage(root, path) {
  const blocks = [];
  const prose = [];
  let open;
  const lines = readFileSync(join(root, path), 'utf8').split(/\r?\n/);
  for (const [index, text] of lines.entries()) {
    const [, , fence, language] = FENCE.exec(text) ?? [];
    if (open && fence?.startsWith(open.fence) && !language) open = undefined;
    else if (open) open.code += `${text}\n`;
    else if (fence) blocks.push((open = { fence, language, line: index + 2, code: '' }));
    else prose.push({ text, line: index + 1 });
  }
  if (open) throw new Error(`${path}:${open.line - 1}: this code block is never closed`);
  return { path, blocks, prose };
}

/** The two READMEs, CHANGELOG.md and docs/*.md. */
function readManual(root) {
  const topics = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
  const paths = [
    'README.md',
    'sample-app/README.md',
    'CHANGELOG.md',
    ...topics.map((name) => `docs/${name}`),
  ];
  return paths.map((path) => readPage(root, path));
}

module.exports = { readManual, readPage };
