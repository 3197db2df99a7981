import type { Provider } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { AuthEvents } from '../events/auth-events.js';
import type { GuardKit } from '../guards/guard-kit.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { LoginGates } from '../guards/login-gates.js';
import { RequestContext } from '../guards/request-context.js';
import { createHasher, rehashesOnLogin } from '../hashing/create-hasher.js';
import { Hasher } from '../hashing/hasher.js';
import { Csrf } from '../http/csrf.js';
import { HttpEdge } from '../http/http-edge.js';
import { RouteAccess } from '../http/route-access.js';
import { AuthStore } from '../store/auth-store.js';
import { MemoryStore } from '../store/memory/memory.store.js';
import { defaultStore } from '../store/sql/sql-store-definition.js';
import { misconfigured } from '../support/errors.js';
import { Keyring } from '../support/keyring.js';
import { Limiter } from '../throttle/limiter.js';
import { LoginThrottle } from '../throttle/login-throttle.js';
import { resolveLimits } from '../throttle/throttle-options.js';
import type { AuthConfig } from './inference.js';
import type { AuthSettings } from './options.js';
import { AUTH_OPTIONS, getGuardToken, GUARD_KIT } from './tokens.js';
import { isProduction, resolveSecrets, tuning } from './validate.js';

export type ResolvedOptions = AuthConfig & AuthSettings;

/** The services behind every configuration. */
export const coreProviders: Provider[] = [
  AuthEvents,
  LoginGates,
  RequestContext,
  {
    provide: Keyring,
    inject: [AUTH_OPTIONS],
    useFactory: ({ secret }: ResolvedOptions) => new Keyring(resolveSecrets(secret)),
  },
  {
    provide: Hasher,
    inject: [AUTH_OPTIONS],
    useFactory: ({ hashing }: ResolvedOptions) => createHasher(hashing),
  },
  { provide: AuthStore, inject: [AUTH_OPTIONS, ModuleRef], useFactory: openStore },
  {
    provide: GUARD_KIT,
    inject: [AUTH_OPTIONS, RequestContext, AuthEvents, LoginGates, Hasher, Keyring, AuthStore],
    useFactory: createKit,
  },
  { provide: GuardRegistry, inject: [AUTH_OPTIONS, RequestContext, ModuleRef], useFactory: createRegistry },
  { provide: HttpEdge, inject: [AUTH_OPTIONS, GuardRegistry, Keyring, AuthStore], useFactory: createEdge },
  {
    provide: RouteAccess,
    inject: [AUTH_OPTIONS, GuardRegistry],
    useFactory: ({ global = false }: ResolvedOptions, guards: GuardRegistry) =>
      new RouteAccess(guards, global),
  },
];

function openStore({ store, providers = {} }: ResolvedOptions, modules: ModuleRef): AuthStore {
  if (store === undefined) {
    const named = Object.values(providers).map((definition) =>
      'kind' in definition ? definition.dataSource : undefined,
    );
    return defaultStore(modules, named.find(Boolean));
  }
  const opened = store && typeof store === 'object' && 'open' in store ? store.open(modules) : store;
  if (typeof opened?.increment !== 'function') {
    throw misconfigured(
      'store',
      'is no auth store. Use sqlStore(), redisStore() or memoryStore(); a session store goes into "session.store".',
    );
  }
  if (opened instanceof MemoryStore && isProduction()) {
    throw misconfigured(
      'store',
      'is memoryStore(), which forgets every login at a restart. In production use sqlStore() or redisStore().',
    );
  }
  return opened;
}

function createKit(
  options: ResolvedOptions,
  context: RequestContext,
  events: AuthEvents,
  gates: LoginGates,
  hasher: Hasher,
  keys: Keyring,
  store: AuthStore,
): GuardKit {
  const limits = tuning(options.throttle);
  // Attempts that wait for a counter are waiting for the hasher, and so share its bound.
  const limiter = new Limiter(store, Math.max(64, hasher.queue?.maxWaiting ?? 0));
  const throttle = limits && new LoginThrottle(limiter, resolveLimits(limits));
  return {
    context,
    events,
    gates,
    hasher,
    keys,
    store,
    throttle,
    rehashOnLogin: rehashesOnLogin(options.hashing),
    laravelProviders: new Set(),
  };
}

function createRegistry(
  options: ResolvedOptions,
  context: RequestContext,
  modules: ModuleRef,
): GuardRegistry {
  const names = Object.keys(options.guards);
  return new GuardRegistry(names, options.default ?? names[0]!, context, (name) =>
    modules.get<unknown>(getGuardToken(name)),
  );
}

function createEdge(
  options: ResolvedOptions,
  guards: GuardRegistry,
  keys: Keyring,
  store: AuthStore,
): HttpEdge {
  const csrf = tuning(options.csrf);
  return new HttpEdge(guards, csrf && new Csrf(csrf, keys), options.session ?? {}, keys, store);
}
