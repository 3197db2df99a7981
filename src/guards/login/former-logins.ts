import type { Users } from '../../providers/users.js';
import type { GuardKit } from '../guard-kit.js';

/** Another library's sessions, which a guard takes over. Until it has, they have no login record to end. */
export interface ForeignSessions {
  readonly users: Users;
  /** `of` is the provider that `user` came from. */
  endAllOf(user: object, of: Users): Promise<void>;
}

const byApp = new WeakMap<GuardKit, ForeignSessions[]>();

export function addForeignSessions(kit: GuardKit, sessions: ForeignSessions): void {
  byApp.set(kit, [...(byApp.get(kit) ?? []), sessions]);
}

/** Call it before ending the user's login records, so that no session is taken over in between. */
export async function endForeignSessions(kit: GuardKit, users: Users, user: object): Promise<void> {
  for (const sessions of byApp.get(kit) ?? [])
    if (users.sharesUsersWith(sessions.users)) await sessions.endAllOf(user, users);
}
