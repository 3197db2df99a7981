import { randomUUID } from 'node:crypto';
import {
  Module,
  VersioningType,
  type DynamicModule,
  type INestApplication,
  type ModuleMetadata,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { DataSource } from 'typeorm';
import {
  AuthEvents,
  AuthModule,
  AuthService,
  AuthStore,
  entityProvider,
  sessionGuard,
  type AuthEvent,
  type AuthModuleOptions,
} from '../../src/index.js';
import { redisStore } from '../../src/adapters/redis/index.js';
import { checkAnswers } from './answers.js';
import { Browser, type SendOptions } from './browser.js';
import { databaseProvider, databaseProviderOf, FIXTURES, sqlStore } from './data-layer.js';
import { createRedis } from './database.js';
import { ADAPTER, BARE_DRIVER, PREFIXED, SECRET, STORE } from './environment.js';
import { cleanUp, logs } from './lifecycle.js';
import { Routes, routesOf, scripts, type Script } from './routes.js';
import { ANN, seededDataSource, User } from './users.js';

export const PROVIDERS = {
  entity: (options = {}) => entityProvider({ entity: User, ...options }),
  database: (options = {}) => databaseProvider({ table: 'users', ...options }),
};
export const PROVIDER_KINDS: (keyof typeof PROVIDERS)[] = BARE_DRIVER ? ['database'] : ['entity', 'database'];
export const USUAL_PROVIDER = PROVIDER_KINDS[0]!;

export interface AppOptions {
  /** Over the defaults: guards `web` and `admin`, providers `users` and `admins`, cost 4. */
  auth?: Partial<AuthModuleOptions>;
  provider?: keyof typeof PROVIDERS;
  /** Default: a new one with Ann, Bob and Root. `null` for none. */
  dataSource?: DataSource | null;
  /** More controllers, providers and imports. */
  module?: ModuleMetadata;
  /** `false` leaves out the routes of routes.ts. */
  routes?: boolean;
  /** Default: this run's. */
  adapter?: typeof ADAPTER;
  /** Trust the nearest proxy. */
  trustProxy?: boolean;
  /** Closing the app waits for its requests, as in production. */
  letsRequestsEnd?: boolean;
  /** What an app does in main.ts. */
  before?: (app: INestApplication) => unknown;
}

@Module({})
class DataSourceModule {}

export function provideDataSource(dataSource: DataSource): DynamicModule {
  const providers = [databaseProviderOf(dataSource), { provide: FIXTURES, useValue: dataSource }];
  return { module: DataSourceModule, global: true, providers, exports: providers };
}

/** Starts any root module on this run's adapter, on a free local port. */
export async function serve(
  metadata: ModuleMetadata,
  { adapter: kind = ADAPTER, trustProxy, before, letsRequestsEnd }: AppOptions = {},
) {
  @Module(metadata)
  class AppModule {}

  const adapter =
    kind === 'fastify'
      ? new FastifyAdapter({ trustProxy: trustProxy && ((_: string, hop: number) => hop === 0) })
      : new ExpressAdapter();
  if (kind === 'express' && trustProxy) adapter.getInstance<any>().set('trust proxy', 1);
  const nest = await NestFactory.create(AppModule, adapter, {
    logger: logs,
    abortOnError: false,
    forceCloseConnections: !letsRequestsEnd,
  });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= nest.close());
  // Closing an app that failed to start may fail in turn.
  cleanUp(() => close().catch(() => undefined));
  if (PREFIXED)
    nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
  checkAnswers(nest);
  await before?.(nest);
  await nest.listen(0, '127.0.0.1');
  return { nest, close, url: (await nest.getUrl()) + (PREFIXED ? '/api/v1' : '') };
}

const stores = new WeakMap<object, AuthStore>();

/** Apps on one DataSource share a store on Redis too, as they do on SQL. */
async function storeFor(dataSource: DataSource | null) {
  if (STORE !== 'redis' || !dataSource) return undefined;
  if (!stores.has(dataSource))
    stores.set(dataSource, redisStore({ ...(await createRedis()), timeout: '30s' }));
  return stores.get(dataSource);
}

/** A real app on this run's adapter, database and store. */
export async function startApp(options: AppOptions = {}) {
  const dataSource = options.dataSource === undefined ? await seededDataSource() : options.dataSource;
  const auth: AuthModuleOptions = {
    guards: {
      web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
      admin: sessionGuard({ provider: 'admins' }),
    },
    providers: {
      users: PROVIDERS[options.provider ?? USUAL_PROVIDER](),
      admins: databaseProvider({ table: 'admins' }),
    },
    secret: SECRET,
    hashing: { rounds: 4 },
    // Where a default DataSource would put it, whichever database the providers name.
    store: BARE_DRIVER ? sqlStore() : await storeFor(dataSource),
    ...options.auth,
  };
  const { imports = [], controllers = [], providers } = options.module ?? {};
  const routes = options.routes === false ? [] : [Routes, ...Object.keys(auth.guards).map(routesOf)];
  const { nest, close, url } = await serve(
    {
      imports: [...(dataSource ? [provideDataSource(dataSource)] : []), AuthModule.forRoot(auth), ...imports],
      controllers: [...routes, ...controllers],
      providers,
    },
    options,
  );
  const events: AuthEvent[] = [];
  nest.get(AuthEvents).onAny((event) => events.push(event));
  const browser = (headers?: Record<string, string>) => new Browser(url, headers);

  return {
    nest,
    close,
    url,
    events,
    browser,
    dataSource: dataSource!,
    auth: nest.get<AuthService<any>>(AuthService),
    store: nest.get(AuthStore),
    /** A new browser in which somebody has logged in. */
    login: async (body: object = ANN, headers?: Record<string, string>) => {
      const fresh = browser(headers);
      const reply = await fresh.post('/login', body);
      if (reply.status !== 302)
        throw new Error(`The login got ${reply.status}: ${reply.text} ${logs.lines.join('\n')}`);
      return fresh;
    },
  };
}

export type TestApp = Awaited<ReturnType<typeof startApp>>;

/** Runs `script` inside a real request of this browser. Gives the reply, and the script's `result`. */
export async function run<T>(
  browser: Browser,
  script: Script<T>,
  options: SendOptions & { method?: string } = {},
) {
  const id = randomUUID();
  let result!: Awaited<T>;
  scripts.set(id, async (auth, request) => (result = await script(auth, request)));
  const reply = await browser
    .send(options.method ?? 'POST', `/run/${id}`, options)
    .finally(() => scripts.delete(id));
  return { ...reply, result };
}
