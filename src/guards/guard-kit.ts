import type { AuthEvent, AuthEvents, AuthEventType } from '../events/auth-events.js';
import type { Hasher } from '../hashing/hasher.js';
import type { UserRecords } from '../records/lasting/user-records.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { Keyring } from '../support/keyring.js';
import type { LoginThrottle } from '../throttle/login-throttle.js';
import type { AuthRequest } from './auth-request.js';
import type { Impersonations } from './impersonation/impersonations.js';
import type { LoginGates } from './login-gates.js';
import type { Logins } from './login/logins.js';
import type { FloodControl } from './password/flood-control.js';
import type { RequestContext } from './request-context.js';

/** The services that our guards are built from. */
export interface GuardKit {
  context: RequestContext;
  events: AuthEvents;
  gates: LoginGates;
  hasher: Hasher;
  flood: FloodControl;
  impersonations: Impersonations;
  keys: Keyring;
  store: AuthStore;
  userRecords: UserRecords;
  throttle: LoginThrottle | null;
  rehashOnLogin: boolean;
  /** The providers for whose users some guard accepts Laravel's cookies. */
  laravelProviders: Set<string>;
  /** The login records of each session guard and JWT guard, so that a user's devices span them all. */
  logins: Set<Logins<object>>;
}

export type Emit = (
  request: AuthRequest | undefined,
  type: AuthEventType,
  details?: Omit<AuthEvent<object>, 'type' | 'guard' | 'user'> & { user?: object | null },
) => Promise<void>;

export function emitterFor(guard: string, events: AuthEvents): Emit {
  return async (request, type, { user, ...details } = {}) => {
    // Working out the address costs more than the rest of an event that nobody hears.
    if (events.isHeard(type))
      await events.emit({ type, guard, ...(user && { user }), ip: request?.ip, ...details });
  };
}
