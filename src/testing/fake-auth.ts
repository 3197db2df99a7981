import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import { AuthService } from '../auth.service.js';
import type { AuthConfig, RegisteredConfig } from '../config/inference.js';
import { AuthEvents } from '../events/auth-events.js';
import type { BaseGuard } from '../guards/base.guard.js';
import type { GuardKit } from '../guards/guard-kit.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { LoginGates } from '../guards/login-gates.js';
import { RequestContext } from '../guards/request-context.js';
import { SessionGuard } from '../guards/session/session.guard.js';
import { AccessTokenGuard } from '../guards/token/access-token.guard.js';
import { HttpRequest } from '../http/http-request.js';
import { ProxyTrust } from '../http/proxy-trust.js';
import { sessionMiddleware } from '../http/session/session-middleware.js';
import { Users } from '../providers/users.js';
import { MemoryStore } from '../store/memory/memory.store.js';
import { FOREVER } from '../support/duration.js';
import { Keyring } from '../support/keyring.js';
import { randomToken } from '../support/secrets.js';
import { FakeUsers } from './fake-users.js';
import { refuseProduction } from './refuse-production.js';

export interface FakeAuthOptions {
  /** Who is logged in, on the first guard. Default: nobody. */
  user?: object | null;
  /** Whom else `attempt` and `loginUsingId` can find. Each has an `id`, and a `password` in plain text. */
  users?: readonly object[];
  /** Default `{ web: 'session', api: 'token' }`. The first is the default guard. */
  guards?: Record<string, 'session' | 'token'>;
  /** What `user` may do, if the first guard is a token guard. Default `['*']`. */
  abilities?: readonly string[];
}

class FakeAuthService<C extends AuthConfig> extends AuthService<C> {
  override for(): AuthService<C> {
    return this;
  }
}

/** An `AuthService` for a unit test: the real guards, in memory, inside one request that never ends. */
export async function fakeAuth<C extends AuthConfig = RegisteredConfig>(
  options: FakeAuthOptions = {},
): Promise<AuthService<C>> {
  refuseProduction('fakeAuth');
  const { user, abilities, guards: kinds = { web: 'session', api: 'token' } } = options;
  const [first] = Object.keys(kinds);
  if (!first) throw new TypeError('fakeAuth() needs at least one guard in "guards".');
  if (abilities && kinds[first] !== 'token')
    throw new TypeError(`Only a token has abilities. Give fakeAuth() guards: { api: 'token' }.`);

  const kit = fakeKit();
  const users = new Users<object>(
    'users',
    new FakeUsers([...(user ? [user] : []), ...(options.users ?? [])]),
  );
  const create = (name: string): BaseGuard =>
    new (kinds[name] === 'token' ? AccessTokenGuard : SessionGuard)(name, { provider: 'users' }, users, kit);
  const guards = new GuardRegistry(Object.keys(kinds), first, kit.context, create);
  const request = await fakeRequest(guards, kit);
  const auth = new FakeAuthService<C>(guards, undefined, request);
  if (user && kinds[first] === 'token')
    request.headers.authorization = `Bearer ${(await auth.issue(user, { name: 'fakeAuth', abilities })).plainText}`;
  else if (user) await auth.login(user);
  return auth;
}

function fakeKit(): GuardKit {
  return {
    context: new RequestContext(),
    events: new AuthEvents(),
    gates: new LoginGates(),
    hasher: {
      hash: async (password) => password,
      verify: async (password, hash) => password === hash,
      needsRehash: () => false,
    },
    keys: new Keyring([randomToken(32)]),
    store: new MemoryStore(),
    throttle: null,
    rehashOnLogin: false,
    laravelProviders: new Set(),
  };
}

async function fakeRequest(guards: GuardRegistry, { keys, store }: GuardKit): Promise<HttpRequest> {
  const raw = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url: '/' });
  const response = new ServerResponse(raw);
  await promisify(sessionMiddleware({}, keys, store, FOREVER))(raw, response);
  const site = { guards, csrf: null, proxy: new ProxyTrust(), cookiePrefix: '' };
  return new HttpRequest(raw, response, site);
}
