import fc from 'fast-check';
import { In, LessThan, MoreThan, Not } from 'typeorm';
import { isMysqlFamily, isServer, onEachDriver, release, type DriverName } from '../support';
import { useCatalogue, type Model } from './catalogue';
import { follow, perform, type Kind, type Read } from './follow-read';

const seed = Number(process.env.SPEC_READS_SEED ?? 1);
const numRuns = Number(process.env.SPEC_READS_RUNS ?? 10);

const MODELS: Record<string, Model> = {
  'no eager relation': {},
  'eager lists and an eager many-to-one': { eager: ['reviews', 'offers', 'maker', 'author'] },
  'a composite key, and an eager list in a list': { hasCompositeKey: true, eager: ['votes'] },
};

const parentOf = (path: string) => path.split('.').slice(0, -1).join('.');
const aliasOf = (path: string) => path.replace('.', '_') || 'p';
const within = (path: string, name: string) => (path ? `${path}.${name}` : name);
const isToOne = (path: string) => /(?:maker|author)$/.test(path);
const sometimes = <Value>(...values: Value[]) =>
  fc.oneof(fc.constant(undefined), fc.constantFrom(...values));

/** Paths and their values, as find options spell them. */
function tree(entries: [string, unknown][]) {
  const root = {};
  for (const [path, value] of entries) {
    const names = path.split('.');
    const last = names.pop();
    const inner = names.reduce(
      (at, name) => (at[name] = at[name] === true ? {} : (at[name] ?? {})),
      root,
    );
    inner[last] = value;
  }
  return root;
}

/** What a read asks for, whether by find options or by a builder. */
function wishes(driver: DriverName, isCrowded: boolean) {
  const paths = [
    'reviews',
    'offers',
    'labels',
    'maker',
    'maker.awards',
    'reviews.author',
    'reviews.votes',
  ];
  return fc
    .subarray(paths, { maxLength: 3 })
    .map((some) => {
      const lists = isCrowded ? ['reviews', 'offers'] : [];
      // The crowded product is for the explosion. Elsewhere it would only take time.
      const chosen = some.filter((path) => isCrowded || path !== 'offers');
      return [...new Set([...lists, ...chosen.map(parentOf), ...chosen])].filter(Boolean);
    })
    .chain((relations) =>
      fc.record({
        relations: fc.constant(relations),
        // The entities of which only the name is selected, and whether their key is too.
        narrow: fc.oneof(fc.constant([]), fc.subarray(['', ...relations])),
        hasKeys: fc.boolean(),
        order: fc.shuffledSubarray(['', ...relations], {
          maxLength: Math.min(3, relations.length + 1),
        }),
        direction: fc.constantFrom('ASC', 'DESC'),
        filtered: fc.oneof(fc.constant(undefined), sometimes('', ...relations)),
        withDeleted: fc.boolean(),
        locks: isServer(driver) ? fc.constantFrom(false, false, true) : fc.constant(false),
        take: isCrowded ? sometimes(2, 50) : fc.constant(undefined),
        result: fc.constantFrom('many', 'many', 'counted', 'one'),
      }),
    );
}

type Wish = ReturnType<typeof wishes> extends fc.Arbitrary<infer Value> ? Value : never;

const selected = ({ narrow, hasKeys }: Wish, path: string) =>
  narrow.includes(path) ? [...(hasKeys ? ['id'] : []), 'name'] : undefined;

/** A list's own name sorts it fully, unless a list within it comes first and has none to show. */
const sortedBy = ({ order }: Wish) =>
  order.filter(
    (path, index) =>
      !isToOne(path) &&
      !order.slice(0, index).some((other) => path === '' || other.startsWith(path)),
  );

function find(driver: DriverName, wish: Wish, isCrowded: boolean): Read {
  const { relations, narrow, order, direction, filtered, withDeleted, locks, take, result } = wish;
  const columns = ['', ...relations].flatMap((path) =>
    (selected(wish, path) ?? []).map((name): [string, true] => [within(path, name), true]),
  );
  const where: [string, unknown][] = [['id', isCrowded ? LessThan(5) : MoreThan(0)]];
  if (filtered !== undefined) where.push([within(filtered, 'name'), Not(In(['n1389']))]);
  const tables = isMysqlFamily(driver) ? undefined : ['product'];
  const options = {
    relations: tree(relations.map((path) => [path, true])),
    where: tree(where),
    withDeleted,
    ...(narrow.length > 0 && { select: tree(columns) }),
    ...(order.length > 0 && {
      order: tree(order.map((path) => [within(path, 'name'), direction])),
    }),
    ...(locks && { lock: { mode: 'pessimistic_write', tables } }),
    ...(take && { take }),
  };
  const method = { many: 'find', counted: 'findAndCount', one: 'findOne' }[result];
  // Find options put the terms of one relation together.
  const flat = (terms, path = '') =>
    Object.keys(terms).flatMap((key) =>
      key === 'name' ? path : flat(terms[key], within(path, key)),
    );
  return { method, options, sorted: sortedBy({ ...wish, order: flat(options.order ?? {}) }) };
}

function builder(
  driver: DriverName,
  wish: Wish,
  isCrowded: boolean,
  more: Read['calls'],
  spelling: string,
): Read {
  const { relations, order, direction, filtered, withDeleted, locks, take, result } = wish;
  const calls: Read['calls'] = withDeleted ? [['withDeleted']] : [];
  for (const path of ['', ...relations]) {
    const alias = aliasOf(path);
    const columns = selected(wish, path)?.map((name) => `${alias}.${name}`);
    const property = `${aliasOf(parentOf(path))}.${path.split('.').at(-1)}`;
    if (path) calls.push([columns ? 'leftJoin' : 'leftJoinAndSelect', property, alias]);
    if (columns) calls.push([path ? 'addSelect' : 'select', columns]);
  }
  calls.push(['where', isCrowded ? 'p.id < 5' : 'p.id > 0']);
  if (filtered !== undefined)
    calls.push(['andWhere', `${aliasOf(filtered)}.name <> :name`, { name: 'n1389' }]);
  for (const path of order)
    calls.push(['addOrderBy', path ? `${aliasOf(path)}.name` : spelling, direction]);
  if (locks)
    calls.push([
      'setLock',
      'pessimistic_write',
      undefined,
      isMysqlFamily(driver) ? undefined : ['p'],
    ]);
  if (take) calls.push(['take', take]);
  const method = { many: 'getMany', counted: 'getManyAndCount', one: 'getOne' }[result];
  return { method, calls: [...calls, ...more], sorted: sortedBy(wish) };
}

function reads(driver: DriverName, kind: Kind): fc.Arbitrary<Read> {
  const isCrowded = kind === 'joinExplosion';
  const paging: Read['calls'][] =
    kind === 'limitedJoin'
      ? [
          [['limit', 5]],
          [
            ['limit', 30],
            ['offset', 3],
          ],
        ]
      : [
          [],
          [
            ['limit', undefined],
            ['offset', undefined],
          ],
        ];
  const spelling = fc.constantFrom('p.name', 'p.name', 'LOWER(p.name)', 'p.product_name', 'p.cost');
  const built = fc
    .tuple(wishes(driver, isCrowded), fc.constantFrom(...paging), spelling)
    .map(([wish, more, text]) => builder(driver, wish, isCrowded, more, text));
  if (kind === 'limitedJoin') return built;
  return fc.oneof(
    built,
    wishes(driver, isCrowded).map((wish) => find(driver, wish, isCrowded)),
  );
}

onEachDriver((driver) => {
  describe.each(Object.keys(MODELS))('with %s', (name) => {
    const catalogue = useCatalogue(driver, MODELS[name]);

    it.each<Kind>(['joinExplosion', 'limitedJoin', 'unboundedRead'])(
      'the hint of any %s keeps the result',
      async (kind) => {
        let followed = 0;
        const property = fc.asyncProperty(reads(driver, kind), async (read) => {
          // TypeORM 0.3 joins this eager list twice, and gives its rows each other's votes.
          const isEager = MODELS[name].eager?.includes('reviews');
          fc.pre(!(release === '0.3' && isEager && read.options?.relations.reviews?.votes));
          // TypeORM refuses some of these reads.
          const wrong = await perform(catalogue.dataSource, read).catch(() => undefined);
          fc.pre(wrong?.findings.some((finding) => finding.kind === kind) ?? false);
          if ('rows' in (await follow(catalogue.dataSource, read, wrong, kind))) followed++;
        });
        const index = Object.keys(MODELS).indexOf(name);
        await fc.assert(property, {
          seed: seed + index,
          numRuns,
          includeErrorInReport: true,
          endOnFailure: true,
        });
        expect(followed).toBeGreaterThan(numRuns / 3);
      },
    );
  });
});
