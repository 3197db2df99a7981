import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthStore, Records, UserRecords, type SessionGuard } from '../../../index.js';
import { plainIdOf } from '../../../internal.js';
import { AccountUsers } from '../users/account-users.js';

/** `key` is the user as a guard's `serializeUser` names them. `isNew` says that a sign-up has just been given that id. */
type ForgetListener = (
  key: string,
  more: { plainId: () => string | number; isNew: boolean },
) => Promise<unknown>;

/** Opens every kind of passing record that Accounts keeps, so that `forgetUser` knows of them all. */
@Injectable()
export class AccountRecords implements OnApplicationBootstrap {
  /** Each kind, as often as it was opened. */
  readonly kinds: string[] = [];
  /** The users whom a sign-up has just made, while the records of their id's former owner go. */
  readonly newUsers = new WeakSet<object>();
  readonly #listeners: ForgetListener[] = [];

  constructor(
    private readonly store: AuthStore,
    private readonly userRecords: UserRecords,
    private readonly users: AccountUsers,
  ) {}

  onApplicationBootstrap(): void {
    this.userRecords.onForgetOf((this.users.guard as SessionGuard).users, async (user, of) => {
      const more = { plainId: () => plainIdOf(of, user), isNew: this.newUsers.has(user) };
      for (const listener of this.#listeners) await listener(of.keyOf(user), more);
    });
  }

  /** Call it in a constructor. `forgetUser` removes each record whose `id` or `owner` is the user's `accountId`. */
  open<T extends object>(kind: string): Records<T> {
    this.userRecords.forgetPassing(kind);
    return this.openOwnerless(kind);
  }

  /** For a kind that is never filed under a user, such as a lock or a queue. `forgetUser` does not look there. */
  openOwnerless<T extends object>(kind: string): Records<T> {
    this.kinds.push(kind);
    return new Records(this.store, kind);
  }

  /** For what is about a user, but filed under something else. */
  onForget(listener: ForgetListener): void {
    this.#listeners.push(listener);
  }
}

/** A driver may give the same id as 1 or as '1', and the first letter of a serialized user names only that type. */
export function isSameUser(a: string | undefined, b: string): boolean {
  return a?.slice(1) === b.slice(1);
}
