import { canMatch, conditionsOf } from '../providers/credentials.js';
import type { Credentials, GenericUser, UserId, UserProvider } from '../contracts/user-provider.js';
import { currentTenantId } from '../support/tenant.js';

/** Users in a list, with their passwords as plain text. */
export class FakeUsers implements UserProvider<GenericUser> {
  private readonly users = new Map<string, GenericUser>();

  constructor(
    users: readonly object[],
    private readonly tenant?: string,
  ) {
    for (const user of users) this.getUserId(user as GenericUser);
  }

  /** Also takes the user in: the code under test may log in somebody that it has just made. */
  getUserId(user: GenericUser): unknown {
    const id = user.id as UserId | null | undefined;
    if (id === undefined || id === null) throw new TypeError('A user of fakeAuth() needs an "id".');
    if (!this.users.has(String(id))) this.users.set(String(id), user);
    return id;
  }

  retrieveById(id: UserId): GenericUser | undefined {
    return this.isHere ? this.users.get(String(id)) : undefined;
  }

  retrieveByCredentials(credentials: Credentials): GenericUser | undefined {
    const conditions = conditionsOf(credentials);
    if (!this.isHere || !canMatch(conditions)) return undefined;
    return [...this.users.values()].find((user) =>
      conditions.every(([key, value]) => [value].flat().includes(user[key])),
    );
  }

  validateCredentials(user: GenericUser, { password }: Credentials): boolean {
    return user.password === password;
  }

  updatePassword(user: GenericUser, password: string): void {
    user.password = password;
  }

  private get isHere(): boolean {
    return this.tenant === undefined || this.tenant === currentTenantId();
  }
}
