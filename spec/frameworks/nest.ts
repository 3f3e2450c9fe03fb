import { Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { TypeOrmModule } from '@nestjs/typeorm';
import { TypeormTracingModule, type TypeormTracingOptions } from 'typeorm-tracing/nestjs';
import { lineCollector, newDatabase, onCleanUp, User } from '../support';
import { clientOf } from './client';

export const PLATFORMS = {
  Express: (trustsProxy = false) => {
    const adapter = new ExpressAdapter();
    adapter.set('trust proxy', trustsProxy);
    return adapter;
  },
  Fastify: (trustProxy = false) => new FastifyAdapter({ trustProxy }),
};

interface Parts extends ModuleMetadata {
  configure?: (consumer) => void;
  adapter?: any;
  /** The application's logger. */
  logger?: any;
  /** What `main.ts` does before it listens. */
  main?: (app) => unknown;
}

export function moduleOf({ imports, controllers, providers, configure }: Parts) {
  @Module({ imports, controllers, providers })
  class AppModule {
    configure(consumer) {
      configure?.(consumer);
    }
  }
  return AppModule;
}

export async function startNest(parts: Parts) {
  const { adapter = PLATFORMS.Express(), logger = false, main } = parts;
  const app = await NestFactory.create(moduleOf(parts), adapter, { logger, abortOnError: false });
  onCleanUp(() => app.close());
  await main?.(app);
  await app.listen(0, '127.0.0.1');
  return { app, ...(await clientOf(app.getHttpServer())) };
}

/** An application with the module, and a repository of users. */
export async function openNest(parts: Parts, options: TypeormTracingOptions = {}) {
  const { lines, write } = lineCollector();
  const imports = [
    TypeOrmModule.forRoot(await newDatabase('sqljs')),
    TypeOrmModule.forFeature([User]),
    ...(parts.imports ?? []),
    TypeormTracingModule.forRoot({ logger: write, level: 'info', slowThresholdMs: 0, ...options }),
  ];
  const linesOf = (message: string) => lines.filter((line) => line.message === message);
  return { lines, linesOf, ...(await startNest({ ...parts, imports })) };
}
