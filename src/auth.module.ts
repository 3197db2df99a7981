import {
  Inject,
  Module,
  type BeforeApplicationShutdown,
  type DynamicModule,
  type FactoryProvider,
  type NestModule,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
} from '@nestjs/common';
import {
  APP_GUARD,
  ApplicationConfig,
  ExternalContextCreator,
  HttpAdapterHost,
  ModuleRef,
  ModulesContainer,
} from '@nestjs/core';
import { AuditLog } from './audit/audit-log.js';
import { AuthService } from './auth.service.js';
import { AuthHealth } from './config/auth-health.js';
import { coreProviders } from './config/core-providers.js';
import { assertSingletons, namedProviders } from './config/named-providers.js';
import type { AuthModuleAsyncOptions, AuthModuleOptions, ResolvedOptions } from './config/options.js';
import { AUTH_OPTIONS, GUARD_KIT } from './config/tokens.js';
import { checkUserSources, warnOfTwoDrivers } from './config/user-sources.js';
import { resolveOptions, validateConfig } from './config/validate.js';
import { AuthEvents } from './events/auth-events.js';
import { forwardToEventEmitter } from './events/event-emitter.js';
import type { GuardKit } from './guards/guard-kit.js';
import { GuardRegistry } from './guards/guard-registry.js';
import { LoginGates } from './guards/login-gates.js';
import { FloodControl } from './guards/password/flood-control.js';
import { Suspensions } from './guards/suspension/suspensions.js';
import { Hasher } from './hashing/hasher.js';
import { serveResolvers } from './http/graphql/resolvers.js';
import { HttpEdge } from './http/http-edge.js';
import { assertNestIsSupported } from './http/internals/nest-version.js';
import { RouteAccess } from './http/route-guards/route-access.js';
import { GlobalAuthGuard } from './http/route-guards/route-guards.js';
import { serveGateways } from './http/sockets/gateways.js';
import { UserRecords } from './records/lasting/user-records.js';
import { warnOfFortifyFactors } from './moving-in/fortify/fortify-columns.js';
import { AuthStore } from './contracts/auth-store.js';
import { watchClock } from './records/clocks.js';
import { Pruner } from './records/pruner.js';
import { sharedStoreOf } from './records/tenant.store.js';
import { forgetFailedBookkeeping } from './support/bookkeeping.js';
import { atMost } from './support/deadline.js';
import { Keyring } from './support/keyring.js';
import { inTenant } from './support/tenant.js';

/** How long start-up waits for a provider's sample of hashes, in milliseconds. Logins teach the hasher what it lacks. */
const SAMPLING_TIME = 10_000;

@Module({})
export class AuthModule
  implements NestModule, OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown
{
  private stopPruning?: () => Promise<void>;
  private stopWatchingClock?: () => void;

  static forRoot(options: AuthModuleOptions): DynamicModule {
    return AuthModule.build({ ...options, useFactory: () => ({}) }, Boolean(options?.global));
  }

  static forRootAsync(options: AuthModuleAsyncOptions): DynamicModule {
    // Whether `global` is on is known only later, so the guard is always there to ask.
    return AuthModule.build(options, true);
  }

  private static build(options: AuthModuleAsyncOptions, withGlobalGuard: boolean): DynamicModule {
    const { guards, providers, imports, inject, useFactory, ...settings } = options;
    assertNestIsSupported();
    validateConfig({ guards, providers });
    const named = namedProviders({ guards, providers });
    const resolved: FactoryProvider<ResolvedOptions> = {
      provide: AUTH_OPTIONS,
      inject,
      useFactory: async (...args: unknown[]) =>
        resolveOptions({ guards, providers }, settings, { ...(await useFactory?.(...args)) }),
    };
    return {
      module: AuthModule,
      global: true,
      imports,
      providers: [
        resolved,
        ...coreProviders,
        ...named,
        {
          provide: AuthService,
          inject: [GuardRegistry],
          useFactory: (registry: GuardRegistry) => new AuthService(registry),
        },
        // Under a token of its own, so that a test can override it.
        ...(withGlobalGuard ? [GlobalAuthGuard, { provide: APP_GUARD, useExisting: GlobalAuthGuard }] : []),
      ],
      exports: [
        AuditLog,
        AuthService,
        AuthEvents,
        AuthHealth,
        AuthStore,
        FloodControl,
        Hasher,
        Keyring,
        LoginGates,
        RouteAccess,
        Suspensions,
        UserRecords,
        ...named,
      ],
    };
  }

  /** @internal */
  constructor(
    @Inject(AUTH_OPTIONS) private readonly options: ResolvedOptions,
    private readonly modules: ModuleRef,
    private readonly adapterHost: HttpAdapterHost,
    private readonly container: ModulesContainer,
    config: ApplicationConfig,
    contexts: ExternalContextCreator,
    edge: HttpEdge,
    access: RouteAccess,
  ) {
    // Now, because Nest connects gateways before it calls any hook of a module.
    serveGateways(config, container, edge, access);
    serveResolvers(contexts, edge, access.guards.context);
    edge.watch(adapterHost);
  }

  configure(): void {
    assertSingletons(this.options, this.modules);
    this.modules.get(HttpEdge).mount(this.adapterHost.httpAdapter);
  }

  /** As late as possible, so that tables which the app makes while starting are there. */
  async onApplicationBootstrap(): Promise<void> {
    forgetFailedBookkeeping();
    assertSingletons(this.options, this.modules);
    this.modules.get(GuardRegistry).all();
    this.modules.get<GuardKit>(GUARD_KIT).impersonations.check();
    this.modules.get(HttpEdge).ready();
    const original = this.modules.get(GuardRegistry).context.tenants?.original;
    const [{ providers }, hasher] = [this.modules.get(UserRecords), this.modules.get(Hasher)];
    await inTenant(original, async () => {
      for (const { provider, extras } of providers) {
        await extras?.start();
        const sample = async () =>
          (await atMost(SAMPLING_TIME, Promise.resolve(provider.sampleHashes!()))) ?? [];
        if (provider.sampleHashes) await hasher.learnTiming?.(sample);
      }
      checkUserSources(providers);
      await warnOfTwoDrivers(providers, this.options);
      await warnOfFortifyFactors(providers.map(({ provider }) => provider));
    });
    const store = this.modules.get(AuthStore);
    await store.start?.();
    await this.modules.get(UserRecords).start();
    await this.modules.get(Suspensions).start(this.options.suspension === false);
    await this.modules.get(AuditLog).source?.start();
    forwardToEventEmitter(this.modules.get(AuthEvents), this.container);
    this.stopWatchingClock = await watchClock(sharedStoreOf(store));
    this.stopPruning = new Pruner(store).everyMinute();
  }

  /** Before the app closes its connections. */
  async beforeApplicationShutdown(): Promise<void> {
    this.stopWatchingClock?.();
    this.modules.get(Suspensions).stop();
    await this.stopPruning?.();
    await this.modules.get(AuditLog).source?.stop();
    await this.modules.get(UserRecords).stop();
  }

  onApplicationShutdown(): void {
    this.modules.get(HttpEdge).outages.stop();
    this.modules.get(GuardRegistry).context.close();
  }
}
