const { existsSync } = require('node:fs');
const { join, resolve } = require('node:path');
const { parseArgs } = require('node:util');
const { TYPEORM_PACKAGES } = require('./method/typeorm-release');
const { PARTS } = require('./parts');

const variantsByPart = Object.entries(PARTS).map(
  ([name, part]) => `  ${name.padEnd(8)}${part.variants.join(' ')}`,
);

const USAGE = `npm run bench -- [options]

  --parts A,B      default: all, or with --variants those that have one of them
  --variants A,B   each brings its baseline, its peer and its floor
  --typeorm R      the release: 0.3 (default) or 1
  --sets N         sets of processes (default 3)
  --rounds N       measured turns of each process (default: the part's own)
  --dist FOLDER    a copy of dist/; give it twice to compare two (default: $BENCH_DIST, or dist)
  --otlp           the exporter also encodes each batch as OTLP protobuf
  --long           the heap part goes from a million statements to ten million
  --profile NAME   write a .cpuprofile of one variant and list its functions by self time
  --smoke          only check that every variant works
  --strict         a missed target fails the run too

Parts and their variants:
${variantsByPart.join('\n')}`;

function namesFrom(flag, text, known) {
  const names = text?.split(',');
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown === undefined) return names;
  throw new Error(`--${flag} takes ${known.join(', ')}; not "${unknown}"`);
}

function countFrom(flag, text) {
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${flag} takes a whole number from 1`);
  return Number(text);
}

function distFrom(folder) {
  if (existsSync(join(folder, 'index.js'))) return resolve(folder);
  throw new Error(`${folder} has no index.js: build it with \`npm run build\``);
}

/** The command line's options. `plan` has each part to run, with the names of its variants. */
function readOptions(args) {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const { values } = parseArgs({
    args,
    options: {
      ...{ parts: text, variants: text, sets: text, rounds: text, profile: text, typeorm: text },
      ...{ otlp: flag, long: flag, smoke: flag, strict: flag, help: flag },
      dist: { ...text, multiple: true },
    },
  });
  if (values.help) return values;

  const parts = namesFrom('parts', values.parts, Object.keys(PARTS)) ?? Object.keys(PARTS);
  const known = [...new Set(parts.flatMap((name) => PARTS[name].variants))];
  const chosen =
    namesFrom('profile', values.profile, known) ?? namesFrom('variants', values.variants, known);
  const plan = parts.flatMap((name) => {
    const { variants, defaults = variants } = PARTS[name];
    const names = chosen?.filter((variant) => variants.includes(variant));
    if (names?.length === 0 && !values.parts) return [];
    // These have every variant between them.
    const usual = values.smoke && ['find', 'shop', 'nestjs'].includes(name) ? variants : defaults;
    return [{ name, part: PARTS[name], names: names?.length ? names : usual }];
  });
  return {
    ...values,
    plan,
    typeorm: namesFrom('typeorm', values.typeorm, Object.keys(TYPEORM_PACKAGES))?.[0] ?? '0.3',
    sets: countFrom('sets', values.sets) ?? (values.smoke ? 1 : 3),
    rounds: countFrom('rounds', values.rounds),
    dists: (values.dist ?? [process.env.BENCH_DIST || join(__dirname, '../dist')]).map(distFrom),
  };
}

module.exports = { readOptions, USAGE };
