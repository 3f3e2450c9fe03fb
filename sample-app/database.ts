import 'reflect-metadata';
import type { DataSourceOptions } from 'typeorm';
import { Order } from './entities/order';
import { OrderItem } from './entities/order-item';
import { Product } from './entities/product';
import { Review } from './entities/review';
import { User } from './entities/user';

// `synchronize` keeps the sample short. A real shop would run migrations.
const schema = { entities: [User, Product, Order, OrderItem, Review], synchronize: true };

/** The DataSource's options for the database that a URL names. */
export function databaseOptions(url = 'sqlite::memory:'): DataSourceOptions {
  const [scheme] = url.split(':');
  switch (scheme) {
    case 'sqlite':
      return { type: 'sqlite', database: url.slice('sqlite:'.length), ...schema };
    case 'postgres':
    case 'postgresql':
      return { type: 'postgres', url, ...schema };
    case 'mysql':
    case 'mariadb':
      return { type: 'mariadb', url, ...schema };
    default:
      // The URL may hold a password, so it stays out of the message.
      throw new Error('DATABASE_URL must start with sqlite:, postgres://, mariadb:// or mysql://');
  }
}
