import type { AuthEvents } from '../events/auth-events.js';
import type { Hasher } from '../hashing/hasher.js';
import type { UserRecords } from '../records/lasting/user-records.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { Keyring } from '../support/keyring.js';
import type { LoginThrottle } from '../throttle/login-throttle.js';
import type { Impersonations } from './impersonation/impersonations.js';
import type { LoginGates } from './login-gates.js';
import type { FormerLogins } from './login/former-logins.js';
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
  /** Those that any guard takes over, so that ending a user's logins reaches them all. */
  formerLogins: FormerLogins[];
  /** The login records of each session guard and JWT guard, so that a user's devices span them all. */
  logins: Set<Logins<object>>;
}
