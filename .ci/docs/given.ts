// What an example may use without declaring it.
import type { Express } from 'express';
import type { DataSource, Repository } from 'typeorm';
import type { Logger } from 'winston';
import type * as order from '../../sample-app/entities/order';
import type * as product from '../../sample-app/entities/product';
import type * as user from '../../sample-app/entities/user';

declare global {
  type User = user.User;
  type Order = order.Order;
  const User: typeof user.User;
  const Order: typeof order.Order;
  const Product: typeof product.Product;
  const entities: [typeof User, typeof Order];
  const dataSource: DataSource;
  const users: Repository<user.User>;
  const orders: Repository<order.Order>;
  const products: Repository<product.Product>;
  const app: Express;
  const logger: Logger;
}
