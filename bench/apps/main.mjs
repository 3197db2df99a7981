// One contender's process. The harness sends its settings first, and then calls the probes.
import 'reflect-metadata';
import { once } from 'node:events';
import { NestFactory } from '@nestjs/core';
import { createClient } from 'redis';
import { probesOf } from './probes.mjs';
import { routes } from './shared.mjs';

process.on('disconnect', () => process.exit());
const [settings] = await once(process, 'message');
const redis =
  settings.store === 'redis' ? await createClient({ url: settings.redisUrl }).connect() : undefined;
const { define } = await import(`./${settings.app}.mjs`);
const openLayer = async () => (await import(`./layers/${settings.layer ?? 'typeorm'}.mjs`)).open(settings);
const contender = await define({ ...settings, redis, openLayer });

const adapter = settings.fastify
  ? new (await import('@nestjs/platform-fastify')).FastifyAdapter({ trustProxy: (_, hop) => hop === 0 })
  : new (await import('@nestjs/platform-express')).ExpressAdapter();

class AppModule {}
const app = await NestFactory.create(
  { module: AppModule, imports: contender.imports ?? [], controllers: [routes(contender)] },
  adapter,
  { logger: ['fatal', 'error', 'warn'], abortOnError: false },
);
if (!settings.fastify) app.set('trust proxy', 1);
contender.setUp?.(app);
await app.listen(0, '127.0.0.1');

const probes = probesOf(redis);
process.on('message', async (name) => process.send({ result: await probes[name]() }));
process.send({ result: await app.getUrl() });
