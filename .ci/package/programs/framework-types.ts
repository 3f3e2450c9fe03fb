import type { DynamicModule } from '@nestjs/common';
import { fastify } from 'fastify';
import { requestContext } from 'typeorm-tracing/fastify';
import { TracedJob, TypeormTracingModule } from 'typeorm-tracing/nestjs';

export const modules: DynamicModule[] = [
  TypeormTracingModule.forRoot({ level: 'info', dbName: 'shop', ignore: ['/health'] }),
  TypeormTracingModule.forRootAsync({ useFactory: async () => ({ level: 'warn' }) }),
];
export const decorator = TracedJob('send', (job: { id: string }) => ({ id: job.id }));
fastify().register(requestContext({ fields: (request) => ({ ip: request.ip }) }));
fastify().register(requestContext, { logger: false });
fastify({ http2: true }).register(requestContext());

// These would pass if an entry point's types had become `any`.
// @ts-expect-error -- no such level
TypeormTracingModule.forRoot({ level: 'loud' });
// @ts-expect-error -- no such option
requestContext({ header: 'x-id' });
// @ts-expect-error -- no such type
fastify().register(requestContext, { serverTiming: 'yes' });
