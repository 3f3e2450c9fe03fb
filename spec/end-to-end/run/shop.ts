// An application that knows nothing of the package. `titles` has an N+1.
import { DataSource, EntitySchema, type DataSourceOptions } from 'typeorm';

interface Book {
  id: number;
  title: string;
}

const Book = new EntitySchema<Book>({
  name: 'Book',
  columns: { id: { type: Number, primary: true }, title: { type: String } },
});

export async function open(options: object = {}) {
  const usual = { type: 'sqljs', entities: [Book], synchronize: true };
  const dataSource = await new DataSource({
    ...usual,
    ...options,
  } as DataSourceOptions).initialize();
  const books = Array.from({ length: 12 }, (_, id) => ({ id, title: `Book ${id}` }));
  await dataSource.manager.insert(Book, books);
  return dataSource;
}

export async function title({ manager }: DataSource, id: number) {
  return (await manager.findOneByOrFail(Book, { id })).title;
}

export async function titles({ manager }: DataSource) {
  const all: string[] = [];
  for (const { id } of await manager.find(Book, { select: { id: true } })) {
    all.push((await manager.findOneByOrFail(Book, { id })).title); // the loop
  }
  return all;
}
