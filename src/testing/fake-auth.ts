import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import { AuthService } from '../auth.service.js';
import type { AuthConfig, RegisteredConfig } from '../config/inference.js';
import { AuthEvents } from '../events/auth-events.js';
import type { BaseGuard } from '../guards/base.guard.js';
import type { GuardKit } from '../guards/guard-kit.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { Impersonations } from '../guards/impersonation/impersonations.js';
import { IssuerGuard } from '../guards/issuer/issuer.guard.js';
import { JwtGuard } from '../guards/jwt/jwt.guard.js';
import { LoginGates } from '../guards/login-gates.js';
import { FloodControl } from '../guards/password/flood-control.js';
import { RequestContext } from '../guards/request-context.js';
import { SessionGuard } from '../guards/session/session.guard.js';
import { Tenants, type TenantId } from '../guards/tenants.js';
import { AccessTokenGuard } from '../guards/token/access-token.guard.js';
import { HttpRequest } from '../http/request/http-request.js';
import { ProxyTrust } from '../http/security/proxy-trust.js';
import { ReplacedCookies } from '../http/session/replaced-cookies.js';
import { sessionMiddleware } from '../http/session/session-middleware.js';
import { setTenant } from '../http/tenants/request-tenant.js';
import { UserRecords } from '../records/lasting/user-records.js';
import { Users } from '../providers/users.js';
import { MemoryStore } from '../adapters/memory/memory.store.js';
import { TenantStore } from '../records/tenant.store.js';
import { FOREVER } from '../support/duration.js';
import { Keyring } from '../support/keyring.js';
import { randomToken } from '../support/secrets.js';
import type { Tenant } from '../support/tenant.js';
import { tokenMakerOf } from './acting-token.js';
import { FakeUsers } from './fake-users.js';
import { refuseProduction } from './refuse-production.js';

export interface FakeAuthOptions {
  /** Who is logged in, on the first guard. Default: nobody. */
  user?: object | null;
  /** Whom else `attempt` and `loginUsingId` can find. Each has an `id`, and a `password` in plain text. */
  users?: readonly object[];
  /** Default `{ web: 'session', api: 'token' }`. The first is the default guard. */
  guards?: Record<string, 'session' | 'token' | 'jwt' | 'issuer'>;
  /** What `user` may do, if the first guard is a token guard. Default `['*']`. */
  abilities?: readonly string[];
  /** More for `auth.claims()` to give, if the first guard is `'jwt'` or `'issuer'`. */
  claims?: object;
  /** The request's tenant, to which all of these users belong. Without it, every tenant has them. */
  tenant?: TenantId;
}

class FakeAuthService<C extends AuthConfig> extends AuthService<C> {
  override for(): AuthService<C> {
    return this;
  }

  override within(): AuthService<C> {
    return this;
  }

  override forTenant(id: TenantId): AuthService<C> {
    return this.hasTenants ? super.forTenant(id) : this;
  }

  override runInTenant<T>(id: TenantId | null, work: () => T): T {
    return this.hasTenants ? super.runInTenant(id, work) : work();
  }
}

/** An `AuthService` for a unit test: the real guards, in memory, inside one request that never ends. */
export async function fakeAuth<C extends AuthConfig = RegisteredConfig>(
  options: FakeAuthOptions = {},
): Promise<AuthService<C>> {
  refuseProduction('fakeAuth');
  const { user, abilities, claims, guards: kinds = { web: 'session', api: 'token' } } = options;
  const [first] = Object.keys(kinds);
  if (!first) throw new TypeError('fakeAuth() needs at least one guard in "guards".');
  if (abilities && kinds[first] === 'session')
    throw new TypeError(`Only a token has abilities. Give fakeAuth() guards: { api: 'token' }.`);

  const tenants = options.tenant === undefined ? undefined : new Tenants(() => options.tenant);
  const tenant = tenants?.named(options.tenant!);
  const users = new Users<object>(
    'users',
    new FakeUsers([...(user ? [user] : []), ...(options.users ?? [])], tenant?.id ?? undefined),
  );
  const kit = fakeKit(users, tenants);
  const provider = 'users';
  const scoped = () => ({ ...(abilities && { scope: abilities.join(' ') }), ...claims });
  const create = (name: string): BaseGuard => {
    if (kinds[name] === 'jwt') return new JwtGuard(name, { provider, claims: scoped }, users, kit);
    if (kinds[name] === 'issuer')
      return new IssuerGuard(name, { provider, secret: randomToken(32), user: () => null }, users, kit);
    return new (kinds[name] === 'token' ? AccessTokenGuard : SessionGuard)(name, { provider }, users, kit);
  };
  const guards = new GuardRegistry(Object.keys(kinds), first, kit.context, create);
  const request = await fakeRequest(guards, kit, tenant);
  const auth = new FakeAuthService<C>(guards, undefined, request);
  if (user && kinds[first] === 'token')
    request.headers.authorization = `Bearer ${(await auth.issue(user, { name: 'fakeAuth', abilities })).plainText}`;
  else if (user && kinds[first] === 'jwt') await auth.grant(user);
  else if (user && kinds[first] === 'issuer') {
    request.stateOf(first).admittedBy = tokenMakerOf(guards.get(first), first, options)!(user);
    request.setUser(first, user);
  } else if (user) await auth.login(user);
  return auth;
}

function fakeKit(users: Users, tenants: Tenants | undefined): GuardKit {
  const store = new MemoryStore();
  const [context, events] = [new RequestContext(tenants), new AuthEvents()];
  return {
    context,
    events,
    impersonations: new Impersonations(context),
    gates: new LoginGates(),
    hasher: {
      hash: async (password) => password,
      verify: async (password, hash) => password === hash,
      needsRehash: () => false,
    },
    flood: new FloodControl(undefined, context),
    keys: new Keyring([randomToken(32)]),
    store: tenants ? new TenantStore(store) : store,
    userRecords: new UserRecords({
      store,
      tenants,
      providers: () => [users],
      defaultDatabase: async () => undefined,
      mayCreateTables: false,
      renames: {},
    }),
    throttle: null,
    rehashOnLogin: false,
    formerLogins: [],
    logins: new Set(),
  };
}

async function fakeRequest(
  guards: GuardRegistry,
  { keys, store }: GuardKit,
  tenant: Tenant | undefined,
): Promise<HttpRequest> {
  const raw = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url: '/' });
  const response = new ServerResponse(raw);
  if (tenant) setTenant(raw, tenant);
  await promisify(sessionMiddleware({}, keys, store, FOREVER))(raw, response);
  const site = {
    guards,
    csrf: null,
    proxy: new ProxyTrust(),
    cookiePrefix: '',
    basePath: '',
    replaced: new ReplacedCookies(store),
    store,
  };
  return new HttpRequest(raw, response, site);
}
