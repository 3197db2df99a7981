import type { Users } from '../../providers/users.js';
import type { GuardRequest } from '../auth-request.js';

/** The logins of the app's former library, which a session guard takes over so that a move to us logs nobody out. */
export interface FormerLogins<U extends object = object> {
  readonly users: Users;
  /** Whether a new password ends them without our help. */
  readonly endWithPassword: boolean;
  /** For a request that holds no login of ours. It gives the user whom it has logged in. */
  takeOver(request: GuardRequest): Promise<U | null>;
  /** At a login or a logout. A former login that this browser holds must not undo that later. */
  spend(request: GuardRequest): Promise<void>;
  /** Removes the former library's cookie from the browser. */
  clearCookie?(request: GuardRequest): void;
  afterLogout?(request: GuardRequest): Promise<void>;
  /** Ends those that have not been taken over, and so have no login record. `of` is the provider that gave `user`. */
  endAllOf(user: object, of: Users): Promise<void>;
}

/** Call it before ending the user's login records, so that no former login is taken over in between. */
export async function endFormerLogins(all: FormerLogins[], users: Users, user: object): Promise<void> {
  for (const former of all) if (users.sharesUsersWith(former.users)) await former.endAllOf(user, users);
}
