// The shop as it would be if it had never heard of the package, and a visit to each of its scenes.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { DataSource } from 'typeorm';
import { databaseOptions } from '../database';
import { seed } from '../seed';
import { createShop } from '../shop';
import { play, SCENES } from './scenes';

async function main(): Promise<void> {
  const dataSource = await new DataSource(databaseOptions()).initialize();
  await seed(dataSource);
  const charge = async () => 'paid' as const;
  const server = createShop({ dataSource, charge }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  for (const scene of SCENES) await play(scene, url);
  server.close();
  await dataSource.destroy();
}

void main();
