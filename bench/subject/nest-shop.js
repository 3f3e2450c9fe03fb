// The shop's measured routes as a NestJS application on Express. The decorators are called by hand.
const { Body, Controller, Get, Module, Param, Post, Query } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { InjectDataSource, TypeOrmModule } = require('@nestjs/typeorm');
const { MoreThan } = require('typeorm');

const page = (after = 0) => ({
  where: { id: MoreThan(Number(after)) },
  order: { id: 'ASC' },
  take: 20,
});

function controllerOf({ checkout, Order, Product, User }, charge) {
  class ShopController {
    constructor(dataSource) {
      this.dataSource = dataSource;
      this.users = dataSource.getRepository(User);
      this.products = dataSource.getRepository(Product);
      this.orders = dataSource.getRepository(Order);
    }

    getUser(id) {
      return this.users.findOneByOrFail({ id: Number(id) });
    }

    listProducts(after) {
      return this.products.find(page(after));
    }

    getProduct(id) {
      return this.products.findOneByOrFail({ id: Number(id) });
    }

    listOrders(after) {
      return this.orders.find(page(after));
    }

    getOrder(id) {
      return this.orders.findOneOrFail({ where: { id: Number(id) }, relations: { items: true } });
    }

    placeOrder(basket) {
      return checkout(this.dataSource, charge, basket);
    }
  }

  const routes = {
    getUser: [Get('users/:id'), Param('id')],
    listProducts: [Get('products'), Query('after')],
    getProduct: [Get('products/:id'), Param('id')],
    listOrders: [Get('orders'), Query('after')],
    getOrder: [Get('orders/:id'), Param('id')],
    placeOrder: [Post('orders'), Body()],
  };
  const { prototype } = ShopController;
  for (const [name, [route, parameter]] of Object.entries(routes)) {
    parameter(prototype, name, 0);
    route(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
  }
  InjectDataSource()(ShopController, undefined, 0);
  Controller()(ShopController);
  return ShopController;
}

/** Resolves to the listening server. */
async function serveNestShop(sample, { database, imports, middleware, charge }) {
  class ShopModule {}
  Module({
    imports: [TypeOrmModule.forRoot(database), ...imports],
    controllers: [controllerOf(sample, charge)],
  })(ShopModule);
  const app = await NestFactory.create(ShopModule, { logger: ['error'], abortOnError: false });
  for (const each of middleware) app.use(each);
  return app.listen(0, '127.0.0.1');
}

module.exports = { serveNestShop };
