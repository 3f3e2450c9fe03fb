// Bundles the command and its page into dist/cli, so that their libraries are no dependency of the package.
const { chmodSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { buildSync } = require('esbuild');

const ROOT = join(__dirname, '..');
const OUT = join(ROOT, 'dist/cli');

/** The licence of each package of which the bundle holds something. */
function licencesOf({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  return [...new Set(folders)].sort().map((folder) => {
    const read = (file) => readFileSync(join(ROOT, folder, file), 'utf8');
    const { name, version } = JSON.parse(read('package.json'));
    const licence = readdirSync(join(ROOT, folder)).find((file) => /^licen[cs]e/i.test(file));
    if (licence === undefined) throw new Error(`${name} has no licence file to bundle`);
    return `${name} ${version}\n\n${read(licence).trim()}`.replaceAll('\r', '');
  });
}

/** Each bundle carries its licences, since a saved report takes the page away from the package. */
function bundle(entry, name, options) {
  const outfile = join(OUT, name);
  const { metafile, warnings } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    outfile,
    bundle: true,
    metafile: true,
    ...options,
  });
  const licences = licencesOf(metafile).join('\n\n---\n\n');
  if (warnings.length > 0 || /\*\/|<\/script|<!--/i.test(licences))
    throw new Error(`Cannot bundle ${entry}`);
  if (licences)
    writeFileSync(outfile, `\n/*! Bundled libraries:\n\n${licences}\n*/\n`, { flag: 'a' });
}

const browser = { minify: true, target: ['chrome120', 'firefox121', 'safari17'] };
bundle('lib/viewer/page/main.tsx', 'page.js', browser);
bundle('lib/viewer/page/page.css', 'page.css', browser);
bundle('lib/cli/main.ts', 'main.js', { platform: 'node', target: 'node20' });
chmodSync(join(OUT, 'main.js'), 0o755);
