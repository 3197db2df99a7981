import type { Users } from '../../providers/users.js';

/** What guards ask in an app with suspension. `key` is `users.keyOf(user)`. */
export interface SuspensionCheck {
  /** Throws a 403 for a suspended user. Gives the time at which their last suspension began, or 0. */
  admit(users: Users, key: string): Promise<number>;
  /** The same for whatever a guard of the app's own has found, which names no provider. */
  admitFoundBy(guard: string, user: object): Promise<void>;
}
