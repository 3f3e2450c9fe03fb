import express, { type Express, type RequestHandler } from 'express';
import type { DataSource } from 'typeorm';
import type { Charge } from './checkout';
import { answerErrors, HttpError } from './errors';
import { mistakeRoutes } from './routes/mistakes';
import { orderRoutes } from './routes/orders';
import { productRoutes } from './routes/products';
import { reportRoutes } from './routes/reports';
import { userRoutes } from './routes/users';

export interface ShopParts {
  dataSource: DataSource;
  charge: Charge;
  /** Runs before everything else. */
  middleware?: RequestHandler[];
  /** Is told of each error that becomes a 500. */
  reportError?: (error: unknown) => void;
}

/** The shop's routes. Nothing that this file imports knows of tracing: `server.ts` adds that. */
export function createShop(parts: ShopParts): Express {
  const { dataSource, charge, middleware = [], reportError = console.error } = parts;
  const app = express();
  app.use([...middleware, express.json()]);

  app.get('/health', async (_request, response) => {
    await dataSource.query('SELECT 1');
    response.json({ status: 'ok' });
  });
  app.use('/users', userRoutes(dataSource));
  app.use('/products', productRoutes(dataSource));
  app.use('/orders', orderRoutes(dataSource, charge));
  app.use('/reports', reportRoutes(dataSource));
  app.use('/mistakes', mistakeRoutes(dataSource));

  app.use((_request, _response, next) => next(new HttpError(404, 'There is no such route')));
  app.use(answerErrors(reportError));
  return app;
}
