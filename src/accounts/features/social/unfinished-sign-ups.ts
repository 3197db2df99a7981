import { Injectable } from '@nestjs/common';
import { type Records, UserRecords, type GenericUser } from '../../../index.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { identityId, type Identity } from './stored-identities.js';

const LIFETIME = 24 * 60 * 60_000;

/** A row that a sign-up has made. The hash is that of a random secret, so no other row has it. */
export interface MadeAccount {
  passwordHash: string;
  /** `null` if the provider's scope hides them, for instance until somebody approves them. */
  user: object | null;
  /** The user, hidden or not. */
  owner: object | null;
}

/**
 * The app makes the row, and then we link the identity. An outage in between would leave an account that has no way
 * in and blocks its address, or one that stays unverified. So we first note what the row will look like, and the
 * identity's next login finishes it.
 */
@Injectable()
export class UnfinishedSignUps {
  readonly #notes: Records<{ email: string; passwordHash: string }>;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly records: UserRecords,
    passing: AccountRecords,
  ) {
    this.#notes = passing.openOwnerless('identity_sign_up');
  }

  async begin(identity: Identity, email: string, passwordHash: string): Promise<void> {
    const value = { email, passwordHash };
    await this.#notes.put({ id: identityId(identity), owner: null, value, expiresAt: Date.now() + LIFETIME });
  }

  async find(identity: Identity): Promise<MadeAccount | undefined> {
    const note = await this.#notes.get(identityId(identity));
    if (!note) return undefined;
    const { email, passwordHash } = note.value;
    const found = await this.users.findExact('email', email);
    const hash = found && (this.users.provider.getPasswordHash?.(found) ?? (found as GenericUser).password);
    const account = await this.describe(email, passwordHash, hash === passwordHash ? found : null);
    return account.owner ? account : undefined;
  }

  async describe(email: string, passwordHash: string, user: object | null): Promise<MadeAccount> {
    const { providerName } = this.users.guard;
    const owner =
      user ?? (await this.records.findHidden(providerName, this.settings.emailColumn, email, passwordHash));
    return { passwordHash, user, owner: owner ?? null };
  }

  async end(identity: Identity): Promise<void> {
    await this.#notes.delete(identityId(identity));
  }
}
