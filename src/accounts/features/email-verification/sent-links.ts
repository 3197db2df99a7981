import { Injectable } from '@nestjs/common';
import type { Records } from '../../../index.js';
import { bookkeeping } from '../../../internal.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { sha256 } from '../../core/records/secrets.js';

const LIFETIME = 7 * 24 * 60 * 60_000;

/** Remembers whose each verification link was, so that a dead one can ask for a new one. That opens nothing. */
@Injectable()
export class SentLinks {
  /** `address` is a digest. */
  readonly #records: Records<{ user: string; address: string }>;

  constructor(
    private readonly users: AccountUsers,
    records: AccountRecords,
  ) {
    this.#records = records.open('verify_sent');
  }

  /** `lifetime` is the link's own. */
  async note(token: string, user: object, lifetime: number): Promise<void> {
    const { guard } = this.users;
    const value = { user: guard.serializeUser(user), address: sha256(await this.users.emailOf(user)) };
    const entry = {
      id: sha256(token),
      owner: guard.accountId(user),
      value,
      expiresAt: Date.now() + lifetime + LIFETIME,
    };
    await bookkeeping('Noting whose a verification link is', () => this.#records.put(entry));
  }

  /** `null` also if the user has another address by now. */
  async userOf(token: string): Promise<object | null> {
    const sent = (await this.#records.get(sha256(token)))?.value;
    const user = sent ? await this.users.guard.deserializeUser(sent.user) : null;
    return user && sha256(await this.users.emailOf(user)) === sent?.address ? user : null;
  }
}
