import type { INestApplicationContext } from '@nestjs/common';
import type { GuardRequest } from '../guards/auth-request.js';
import type { BaseGuard } from '../guards/base.guard.js';
import { isJwtGuard } from '../guards/guard-kinds.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { ProviderGuard } from '../guards/provider.guard.js';
import type { TenantId } from '../guards/tenants.js';
import type { UserId } from '../contracts/user-provider.js';
import { randomToken } from '../support/secrets.js';
import { tokenMakerOf } from './acting-token.js';
import { refuseProduction } from './refuse-production.js';

export interface ActingOptions {
  /** Default: the default guard. */
  guard?: string;
  /** For an `accessTokenGuard`, a `jwtGuard` or an `issuerGuard`. Default `['*']`. */
  abilities?: readonly string[];
  /** For a `jwtGuard` or an `issuerGuard`: what `auth.claims()` gives. */
  claims?: object;
  /** Makes a guest of a request for any other tenant. The request must still name its tenant as usual. */
  tenant?: TenantId;
}

type Resolve = (request: GuardRequest) => Promise<object | null>;

const actorsByGuard = new WeakMap<BaseGuard, Map<string, Resolve>>();

/**
 * Gives the headers that make a request, or a socket's handshake, this user's. They work in this one app object.
 * A user object is handed to the route as it is; an id is looked up in the guard's provider on each request.
 */
export function actingAs(
  app: Pick<INestApplicationContext, 'get'>,
  user: object | UserId,
  options: ActingOptions = {},
): Record<string, string> {
  refuseProduction('actingAs');
  const guards = app.get(GuardRegistry, { strict: false });
  const guard = guards.get(options.guard ?? guards.defaultName);
  const tokenOf = tokenMakerOf(guard, randomToken(16), options);
  if (options.abilities && !tokenOf)
    throw new TypeError(
      `The guard "${guard.name}" has no abilities. Name an accessTokenGuard, a jwtGuard or an issuerGuard in "guard".`,
    );

  const find = finderOf(guard, user);
  const tenant = options.tenant === undefined ? undefined : String(options.tenant);
  const ticket = randomToken(24);
  const notes = {};
  actorsOf(guard).set(ticket, async (request) => {
    if (tenant !== undefined && tenant !== request.tenant?.id) return null;
    const found = await find();
    if (found && guard instanceof ProviderGuard) await guard.refuseIfSuspended(found);
    else if (found) await guards.context.suspended?.admitFoundBy(guard.name, found);
    request.stateOf(guard.name).notes = notes;
    if (found && tokenOf) request.stateOf(guard.name).admittedBy = tokenOf(found);
    return found;
  });
  // The Bearer header is how Accounts tells a token client from a browser.
  return { [headerOf(guard)]: ticket, ...(isJwtGuard(guard) && { authorization: 'Bearer acting-as' }) };
}

/** One a guard, so that a request can act on several. */
function headerOf(guard: BaseGuard): string {
  return `x-acting-as-${guard.name.toLowerCase()}`;
}

function finderOf(guard: BaseGuard, user: object | UserId): () => Promise<object | null> {
  if (user === null || user === undefined)
    throw new TypeError('actingAs() needs a user or an id. For a guest, send no headers.');
  if (typeof user === 'object' && !(user instanceof Uint8Array))
    return async () => (guard instanceof ProviderGuard && guard.users.isForeign(user) ? null : user);
  if (guard instanceof ProviderGuard) return () => guard.users.byId(user);
  throw new TypeError(`The guard "${guard.name}" has no provider to look an id up in. Pass a user object.`);
}

/** Only here does a guard learn of the header, so an app that never calls `actingAs` has no such way in. */
function actorsOf(guard: BaseGuard): Map<string, Resolve> {
  const known = actorsByGuard.get(guard);
  if (known) return known;
  const actors = new Map<string, Resolve>();
  actorsByGuard.set(guard, actors);
  const opened = guard as unknown as { resolve: Resolve };
  const usual = opened.resolve.bind(guard);
  opened.resolve = (request) => (actors.get(request.header(headerOf(guard)) ?? '') ?? usual)(request);
  return actors;
}
