import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthStore, Records, UserRecords, type SessionGuard } from '../../../index.js';
import { AccountUsers } from '../users/account-users.js';

/** Is given the user as a guard's `serializeUser` names them. */
type ForgetListener = (user: string) => Promise<unknown>;

/** Opens every kind of passing record that Accounts keeps, so that `forgetUser` knows of them all. */
@Injectable()
export class AccountRecords implements OnApplicationBootstrap {
  /** Each kind, as often as it was opened. */
  readonly kinds: string[] = [];
  readonly #listeners: ForgetListener[] = [];

  constructor(
    private readonly store: AuthStore,
    private readonly userRecords: UserRecords,
    private readonly users: AccountUsers,
  ) {}

  onApplicationBootstrap(): void {
    this.userRecords.onForgetOf((this.users.guard as SessionGuard).users, async (user, of) => {
      for (const listener of this.#listeners) await listener(of.keyOf(user));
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
