import { Injectable } from '@nestjs/common';
import { Hasher } from '../../../index.js';
import { AccountUsers } from '../../core/users/account-users.js';

/** Apps hash in subscribers and services, so `create` may store something else than the hash that it was given. */
@Injectable()
export class StoredHash {
  constructor(
    private readonly users: AccountUsers,
    private readonly hasher: Hasher,
  ) {}

  /**
   * Gives the user once their row holds `hash`. `null` if the row may be somebody else's: `create` may have found
   * or restored one rather than made it. `result` is what `create` returned.
   */
  async ensure(user: object, hash: string, result: unknown): Promise<object | null> {
    const { provider, guard } = this.users;
    const stored = provider.getPasswordHash?.(user);
    if (stored === undefined || stored === hash) return user;
    if (!provider.updatePassword || !(await this.isMadeFrom(hash, user, stored, result))) return null;
    if (!(await this.users.updatePassword(user, hash, stored ?? undefined))) return null;
    return guard.deserializeUser(guard.serializeUser(user));
  }

  private async isMadeFrom(
    hash: string,
    user: object,
    stored: string | null,
    result: unknown,
  ): Promise<boolean> {
    // Our hash has a random salt, so nobody else's row can hold a hash of it.
    if (stored && (await this.hasher.verify(hash, stored))) return true;
    // A hash with a scheme's name in it may be a working password.
    if (stored && /^(\$|\{|\w+[$:]\w+[$:=])/.test(stored)) return false;
    // TypeORM's insert() names the rows that it made. An entity may also have been found, and one without a password
    // may belong to a user who has another way in.
    const inserted = (result as { identifiers?: unknown[] } | null | undefined)?.identifiers;
    return (inserted ?? (stored ? [result] : [])).some((one) => this.isSame(one, user));
  }

  private isSame(one: unknown, user: object): boolean {
    const { guard } = this.users;
    try {
      return guard.accountId(one as object) === guard.accountId(user);
    } catch {
      // It has no id.
      return false;
    }
  }
}
