import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import { expressMiddleware } from '@as-integrations/express5';
import { ApolloDriver } from '@nestjs/apollo';
import { Context, GraphQLModule, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { getRepositoryToken, InjectRepository } from '@nestjs/typeorm';
import DataLoader from 'dataloader';
import express from 'express';
import { getOperationAST } from 'graphql';
import { createSchema, createYoga, type Plugin } from 'graphql-yoga';
import { createServer } from 'node:http';
import { describeRequest } from 'typeorm-tracing';
import { requestContext } from 'typeorm-tracing/express';
import { withRequestContext } from 'typeorm-tracing/http';
import { onCleanUp, openShop, Order, spans, until, User, useSdk } from '../support';
import { clientOf, post } from './client';
import { openNest } from './nest';

useSdk();

const typeDefs = `
  type User { id: Int, orders: [Order], batched: [Order] }
  type Order { total: Int }
  type Query { users: [User] }`;

const ordersOf = (manager, { id }) => manager.findBy(Order, { userId: id });

function batchedOrdersOf(manager, { id }, context) {
  context.orders ??= new DataLoader(async (ids) => {
    const query = manager.createQueryBuilder(Order, 'o').where('o.userId IN (:...ids)', { ids });
    const orders = await query.getMany();
    return ids.map((each) => orders.filter(({ userId }) => userId === each));
  });
  return context.orders.load(id);
}

const resolversOn = ({ manager }) => ({
  Query: { users: () => manager.find(User) },
  User: {
    orders: (user) => ordersOf(manager, user),
    batched: (user, _, context) => batchedOrdersOf(manager, user, context),
  },
});

@Resolver('User')
class UsersResolver {
  constructor(@InjectRepository(User) private readonly repository) {}

  @Query()
  users() {
    return this.repository.find();
  }

  @ResolveField()
  orders(@Parent() user) {
    return ordersOf(this.repository.manager, user);
  }

  @ResolveField()
  batched(@Parent() user, @Context() context) {
    return batchedOrdersOf(this.repository.manager, user, context);
  }
}

const openGraphqlNest = (resolver) =>
  openNest({
    imports: [GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, playground: false } as any)],
    providers: [resolver],
  });

/** The two plugins are those of docs/requests.md. */
const SERVERS = {
  NestJS: () => openGraphqlNest(UsersResolver),

  async 'Apollo Server'() {
    const nameOperation: ApolloServerPlugin = {
      requestDidStart: async () => ({
        async didResolveOperation({ operationName }) {
          describeRequest({ route: '/graphql', operation: operationName });
        },
      }),
    };
    const shop = await openShop('sqljs');
    const resolvers = resolversOn(shop.dataSource);
    const apollo = new ApolloServer({ typeDefs, resolvers, plugins: [nameOperation] });
    await apollo.start();
    onCleanUp(() => apollo.stop());
    const app = express().use(requestContext(), express.json(), expressMiddleware(apollo));
    return { ...shop, ...(await clientOf(app.listen(0, '127.0.0.1'))) };
  },

  async Yoga() {
    const nameOperation: Plugin = {
      onExecute({ args }) {
        const operation = getOperationAST(args.document, args.operationName)?.name?.value;
        describeRequest({ route: '/graphql', operation });
      },
    };
    const shop = await openShop('sqljs');
    const schema = createSchema({ typeDefs, resolvers: resolversOn(shop.dataSource) });
    const server = createServer(
      withRequestContext(createYoga({ schema, plugins: [nameOperation] })),
    );
    return { ...shop, ...(await clientOf(server.listen(0, '127.0.0.1'))) };
  },
};

describe.each(Object.keys(SERVERS))('%s', (name) => {
  async function ask(query: string) {
    const { call, linesOf } = await SERVERS[name]();
    const { text } = await call('/graphql', post({ query }));
    expect(JSON.parse(text).data.users).toHaveLength(6);
    await until(() => spans(/^POST/).length);
    return linesOf;
  }

  it('names the operation, and a DataLoader for an N+1 in a field resolver', async () => {
    const linesOf = await ask('query ListUsers { users { orders { total } } }');
    const operation = 'ListUsers';
    expect(linesOf('request summary')).toMatchObject([{ operation, queries: 7 }]);
    expect(linesOf('n+1 queries')).toMatchObject([
      { operation, count: 6, hint: expect.stringContaining('DataLoader') },
    ]);
    expect(spans(/^POST/).map(({ attributes }) => attributes['request.operation'])).toEqual([
      operation,
    ]);
  });

  it('names a DataLoader for an operation without a name too', async () => {
    const linesOf = await ask('{ users { orders { total } } }');
    expect(linesOf('n+1 queries')[0].hint).toContain('DataLoader');
    expect(linesOf('request summary')[0].operation).toBe(name === 'NestJS' ? 'users' : undefined);
  });

  it('gives no warning for batched loads', async () => {
    const linesOf = await ask('query Batched { users { batched { total } } }');
    expect(linesOf('request summary')).toMatchObject([{ queries: 2 }]);
    expect(linesOf('n+1 queries')).toEqual([]);
  });
});

// NestJS knows the class of such a provider only once it has called the factory.
it('names the operation when a factory provider gives NestJS the only resolver', async () => {
  const { call, linesOf } = await openGraphqlNest({
    provide: 'resolver',
    inject: [getRepositoryToken(User)],
    useFactory: (repository) => new UsersResolver(repository),
  });
  const { text } = await call('/graphql', post({ query: 'query ListUsers { users { id } }' }));
  expect(JSON.parse(text).data.users).toHaveLength(6);
  await until(() => spans(/^POST/).length);
  expect(linesOf('request summary')).toMatchObject([{ operation: 'ListUsers', queries: 1 }]);
});
