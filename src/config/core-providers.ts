import type { Provider } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { AuditLog } from '../audit/audit-log.js';
import { AuthEvents } from '../events/auth-events.js';
import type { GuardKit } from '../guards/guard-kit.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { Impersonations } from '../guards/impersonation/impersonations.js';
import { LoginGates } from '../guards/login-gates.js';
import { FloodControl } from '../guards/password/flood-control.js';
import { RequestActors } from '../guards/request-actors.js';
import { RequestContext } from '../guards/request-context.js';
import { Suspensions } from '../guards/suspension/suspensions.js';
import { openHasher, rehashesOnLogin } from './hashing-options.js';
import { Hasher } from '../hashing/hasher.js';
import { Csrf } from '../http/security/csrf.js';
import { HttpEdge } from '../http/http-edge.js';
import { Outages } from '../http/request/outages.js';
import { RouteAccess } from '../http/route-guards/route-access.js';
import { UserRecords } from '../records/lasting/user-records.js';
import { AuthStore } from '../contracts/auth-store.js';
import { defaultStore } from './sql-store.js';
import { sharedStoreOf, TenantStore } from '../records/tenant.store.js';
import { parseDuration } from '../support/duration.js';
import { Keyring } from '../support/keyring.js';
import { Limiter } from '../throttle/limiter.js';
import { LoginThrottle } from '../throttle/login-throttle.js';
import { resolveLimits } from '../throttle/throttle-options.js';
import { createAuditLog } from './audit-options.js';
import { AuthHealth, createHealth } from './auth-health.js';
import { createUserRecords, LastingInUse } from './lasting-options.js';
import type { ResolvedOptions } from './options.js';
import { openStoreOption } from './store-option.js';
import { createSuspensions } from './suspension-options.js';
import { createTenants } from './tenant-options.js';
import { AUTH_OPTIONS, getGuardToken, GUARD_KIT, QUERY_TIMEOUT } from './tokens.js';
import { resolveSecrets, tuning } from './validate.js';

/** The services behind every configuration. */
export const coreProviders: Provider[] = [
  AuthEvents,
  LoginGates,
  LastingInUse,
  {
    provide: RequestContext,
    inject: [AUTH_OPTIONS],
    useFactory: (options: ResolvedOptions) => new RequestContext(createTenants(options)),
  },
  {
    provide: Keyring,
    inject: [AUTH_OPTIONS],
    useFactory: ({ secret }: ResolvedOptions) => new Keyring(resolveSecrets(secret)),
  },
  {
    provide: Hasher,
    inject: [AUTH_OPTIONS],
    useFactory: ({ hashing }: ResolvedOptions) => openHasher(hashing),
  },
  {
    provide: FloodControl,
    inject: [Hasher, RequestContext],
    useFactory: (hasher: Hasher, context: RequestContext) => new FloodControl(hasher.queue, context),
  },
  {
    provide: QUERY_TIMEOUT,
    inject: [AUTH_OPTIONS],
    useFactory: ({ timeout }: ResolvedOptions) => ({
      ms: timeout === undefined ? undefined : parseDuration(timeout, 'timeout'),
    }),
  },
  { provide: AuthStore, inject: [AUTH_OPTIONS, ModuleRef], useFactory: openStore },
  {
    provide: UserRecords,
    inject: [AUTH_OPTIONS, AuthStore, ModuleRef, RequestContext, LastingInUse],
    useFactory: createUserRecords,
  },
  {
    provide: GUARD_KIT,
    inject: [
      AUTH_OPTIONS,
      RequestContext,
      AuthEvents,
      LoginGates,
      Hasher,
      FloodControl,
      Keyring,
      AuthStore,
      UserRecords,
    ],
    useFactory: createKit,
  },
  { provide: GuardRegistry, inject: [AUTH_OPTIONS, GUARD_KIT, ModuleRef], useFactory: createRegistry },
  {
    provide: AuditLog,
    inject: [AUTH_OPTIONS, GUARD_KIT, GuardRegistry, ModuleRef],
    useFactory: createAuditLog,
  },
  { provide: Suspensions, inject: [AUTH_OPTIONS, GUARD_KIT, GuardRegistry], useFactory: createSuspensions },
  {
    provide: AuthHealth,
    inject: [AUTH_OPTIONS, AuthStore, LastingInUse, AuditLog, ModulesContainer],
    useFactory: createHealth,
  },
  {
    provide: HttpEdge,
    inject: [AUTH_OPTIONS, GuardRegistry, Keyring, AuthStore, AuthEvents],
    useFactory: createEdge,
  },
  {
    provide: RouteAccess,
    inject: [AUTH_OPTIONS, GuardRegistry],
    useFactory: ({ global = false }: ResolvedOptions, guards: GuardRegistry) =>
      new RouteAccess(guards, global),
  },
];

function openStore(options: ResolvedOptions, modules: ModuleRef): AuthStore {
  const store = openSharedStore(options, modules);
  return options.tenant ? new TenantStore(store) : store;
}

function openSharedStore({ store, providers = {} }: ResolvedOptions, modules: ModuleRef): AuthStore {
  return store === undefined
    ? defaultStore(modules, Object.values(providers))
    : openStoreOption('store', store, modules);
}

function createKit(
  options: ResolvedOptions,
  context: RequestContext,
  events: AuthEvents,
  gates: LoginGates,
  hasher: Hasher,
  flood: FloodControl,
  keys: Keyring,
  store: AuthStore,
  userRecords: UserRecords,
): GuardKit {
  const limits = tuning(options.throttle);
  // Attempts that wait for a counter are waiting for the hasher, and so share its bound.
  const limiter = new Limiter(store, Math.max(64, hasher.queue?.maxWaiting ?? 0));
  const throttle = limits && new LoginThrottle(limiter, resolveLimits(limits), store);
  return {
    context,
    events,
    gates,
    hasher,
    flood,
    impersonations: new Impersonations(context),
    keys,
    store,
    userRecords,
    throttle,
    rehashOnLogin: rehashesOnLogin(options.hashing),
    formerLogins: [],
    logins: new Set(),
  };
}

function createRegistry(options: ResolvedOptions, kit: GuardKit, modules: ModuleRef): GuardRegistry {
  const names = Object.keys(options.guards);
  const guards = new GuardRegistry(names, options.default ?? names[0]!, kit.context, (name) =>
    modules.get<unknown>(getGuardToken(name)),
  );
  kit.events.actors = new RequestActors(guards, kit);
  return guards;
}

function createEdge(
  options: ResolvedOptions,
  guards: GuardRegistry,
  keys: Keyring,
  store: AuthStore,
  events: AuthEvents,
): HttpEdge {
  const csrf = tuning(options.csrf);
  const edge = { session: options.session ?? {}, basePath: options.basePath };
  // A session's cookie binds it to its tenant. express-session may save it in any async context.
  return new HttpEdge(
    guards,
    csrf && new Csrf(csrf, keys, Boolean(guards.context.tenants)),
    edge,
    keys,
    sharedStoreOf(store),
    new Outages(events, guards),
  );
}
