// Products with several lists, in one database that all the specs of a `describe` read.
import { randomBytes } from 'node:crypto';
import { DataSource, EntitySchema } from 'typeorm';
import { TracingLogger } from 'typeorm-tracing';
import { isServer, range, serverUrl, type DriverName } from '../support';

/** More than the page of 100 that the hints give. */
export const PRODUCTS = 110;
/** How many reviews and offers product 1 has. The others have three at most. */
export const CROWD = 24;

export interface Model {
  /** The relations that are eager. */
  eager?: string[];
  lazy?: string[];
  /** Whether a product's key is `shop` and `id`. */
  hasCompositeKey?: boolean;
  /** Further options of the product's `EntitySchema`. */
  product?: object;
  subscribers?: unknown[];
}

function entitiesOf({ eager = [], lazy = [], hasCompositeKey, product }: Model) {
  const id = { type: Number, primary: true };
  const name = { type: String };
  const entity = (title: string, columns, links: Record<string, any[]>, more?: object) => {
    const relations = Object.entries(links).map(([property, [type, target, inverseSide]]) => [
      property,
      {
        ...{ type, target, inverseSide, createForeignKeyConstraints: false },
        ...{ eager: eager.includes(property), lazy: lazy.includes(property) },
        joinTable: type === 'many-to-many' || undefined,
      },
    ]);
    return new EntitySchema<any>({
      name: title,
      columns: { id, name, ...columns },
      relations: Object.fromEntries(relations),
      ...more,
    });
  };
  const deletedAt = { type: Date, nullable: true, deleteDate: true };
  return [
    entity(
      'Product',
      {
        shop: { type: Number, primary: hasCompositeKey },
        name: { ...name, name: 'product_name' },
        grade: { type: Number, nullable: true },
        cost: { type: Number, select: false },
      },
      {
        reviews: ['one-to-many', 'Review', 'product'],
        offers: ['one-to-many', 'Offer', 'product'],
        labels: ['many-to-many', 'Label'],
        maker: ['many-to-one', 'Maker'],
      },
      product,
    ),
    entity(
      'Review',
      { deletedAt },
      {
        product: ['many-to-one', 'Product', 'reviews'],
        author: ['many-to-one', 'Author'],
        votes: ['one-to-many', 'Vote', 'review'],
      },
    ),
    entity('Offer', {}, { product: ['many-to-one', 'Product', 'offers'] }),
    entity('Vote', {}, { review: ['many-to-one', 'Review', 'votes'] }),
    entity('Maker', { id: { ...id, type: String } }, { awards: ['one-to-many', 'Award', 'maker'] }),
    entity('Award', {}, { maker: ['many-to-one', 'Maker', 'awards'] }),
    entity('Label', {}, {}),
    entity('Author', {}, {}),
  ];
}

async function fill(dataSource: DataSource) {
  // No two names of a table are the same, and their order is not that of the ids.
  const insert = (entity: string, rows: object[]) =>
    dataSource
      .createQueryBuilder()
      .insert()
      .into(entity)
      .values(rows.map((row, n) => ({ id: n + 1, name: `n${1000 + ((n * 389) % 997)}`, ...row })))
      .updateEntity(false)
      .execute();
  const keys = range(PRODUCTS).map((n) => ({ id: n + 1, shop: n % 2 }));
  const listed = (most: number) =>
    keys.flatMap((product, n) => range(n ? n % (most + 1) : CROWD).map(() => ({ product })));
  const maker = (n: number) => ({ id: `m${n % 3}` });

  await insert('Maker', range(3).map(maker));
  await insert('Award', [{ maker: maker(0) }, { maker: maker(0) }, { maker: maker(1) }]);
  await insert('Author', [{}, {}]);
  await insert('Label', [{}, {}]);
  await insert(
    'Product',
    keys.map((key, n) => ({
      ...key,
      grade: n % 5 || null,
      cost: (n * 7) % PRODUCTS,
      maker: n % 4 === 3 ? null : maker(n),
    })),
  );
  await insert('Offer', listed(2));
  await insert('Review', [
    ...listed(3).map((row, n) => ({ ...row, author: n % 3 ? { id: n % 3 } : null })),
    { product: keys[0], deletedAt: new Date(2020, 0) },
  ]);
  await insert(
    'Vote',
    [1, 1, 2, CROWD + 1].map((id) => ({ review: { id } })),
  );
  await dataSource.createQueryBuilder().relation('Product', 'labels').of(keys[0]).add([1, 2]);
}

/** The DataSource is there once the specs run. */
export function useCatalogue(driver: DriverName, model: Model = {}) {
  const catalogue = { dataSource: undefined as DataSource };
  const name = `spec_${randomBytes(6).toString('hex')}`;
  let admin: DataSource;

  beforeAll(async () => {
    let place: object = driver === 'sqljs' ? {} : { database: ':memory:' };
    if (isServer(driver)) {
      admin = await new DataSource({ type: driver, url: serverUrl(driver) } as any).initialize();
      await admin.query(`CREATE DATABASE ${name}`);
      place = { url: Object.assign(new URL(serverUrl(driver)), { pathname: name }).href };
    }
    const findings = { joinExplosion: { rows: 100 }, unboundedRead: { rows: 101 } };
    catalogue.dataSource = await new DataSource({
      type: driver,
      ...place,
      entities: entitiesOf(model),
      subscribers: model.subscribers,
      synchronize: true,
      logger: new TracingLogger({
        logger() {},
        nPlusOne: false,
        maxSqlLength: 100_000,
        findings: { ...findings, idleTransaction: false, poolExhausted: false },
      }),
    } as any).initialize();
    await fill(catalogue.dataSource);
  });

  afterAll(async () => {
    await catalogue.dataSource?.destroy();
    await admin?.query(`DROP DATABASE ${name}`);
    await admin?.destroy();
  });
  return catalogue;
}
