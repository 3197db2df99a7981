import { Injectable } from '@nestjs/common';
import { UserRecords, type LastingRecords } from '../../../index.js';
import { addressKey, bookkeeping } from '../../../internal.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { NEVER, sha256 } from '../../core/records/secrets.js';
import { VerifiedState } from './verified-state.js';

interface Mark {
  /** Somebody has signed up again with another password, so we cannot tell whose the stored one is. */
  contested: boolean;
}

/** Marks the accounts that our sign-up has made, until they are verified. Older unverified accounts have no mark. */
@Injectable()
export class UnprovedAccounts {
  readonly #records: LastingRecords<Mark>;

  constructor(
    { enabled }: Settings,
    private readonly users: AccountUsers,
    private readonly state: VerifiedState,
    records: UserRecords,
  ) {
    this.#records = records.lasting('unproved', {
      provider: () => users.guard.providerName,
      // Marks are read all the same, since they outlast the closing of sign-up.
      isUsed: () => enabled.some(({ name }) => (name as string) === 'registration'),
    });
  }

  /** Before the row exists, the mark is filed under the address, so that no failure leaves a row without one. */
  markAddress(email: string): Promise<void> {
    return this.#put(idOfAddress(email), { contested: false });
  }

  async unmarkAddress(email: string): Promise<void> {
    await this.#records.delete(idOfAddress(email));
  }

  async mark(user: object, mark: Mark): Promise<void> {
    await this.#put(await this.#records.idOf(user), mark);
  }

  async markOf(user: object): Promise<Mark | null> {
    const found = (await Promise.all((await this.#idsOf(user)).map((id) => this.#records.get(id)))).find(
      Boolean,
    );
    if (!found) return null;
    if (!(await this.state.read(user))) return found.value;
    // The app has verified it by its own means. It must not become unproved again when its address changes.
    await bookkeeping('Removing the mark of an account that has been verified', () => this.unmark(user));
    return null;
  }

  async unmark(user: object): Promise<void> {
    await Promise.all((await this.#idsOf(user)).map((id) => this.#records.delete(id)));
  }

  async #idsOf(user: object): Promise<string[]> {
    return [await this.#records.idOf(user), idOfAddress(await this.users.emailOf(user))];
  }

  #put(id: string, value: Mark): Promise<void> {
    return this.#records.put({ id, owner: null, value, expiresAt: NEVER });
  }
}

function idOfAddress(email: string): string {
  return `address.${sha256(addressKey(email))}`;
}
