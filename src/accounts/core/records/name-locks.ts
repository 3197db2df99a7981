import { Injectable } from '@nestjs/common';
import { AuthException, type Records } from '../../../index.js';
import { addressKey, looseKey } from '../../../internal.js';
import { AccountRecords } from './account-records.js';
import { sha256 } from './secrets.js';
import { takeLock } from './take-lock.js';

const LOCK = { lifetime: 30_000, retries: 200 };

/**
 * Lets one request at a time claim an address or a user name, since the table may have no unique index. All spellings
 * that a collation may find equal share one lock.
 */
@Injectable()
export class NameLocks {
  readonly #records: Records<object>;

  constructor(records: AccountRecords) {
    this.#records = records.openOwnerless('sign_up');
  }

  ofAddress<T>(email: string, work: () => Promise<T>): Promise<T> {
    return this.#hold(`email:${looseKey(addressKey(email))}`, work);
  }

  ofUsername<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.#hold(`name:${looseKey(name)}`, work);
  }

  async #hold<T>(name: string, work: () => Promise<T>): Promise<T> {
    const id = sha256(name);
    if (!(await takeLock(this.#records, id, LOCK)))
      throw new AuthException('auth_busy', 'Another sign-up is under way. Try again shortly.');
    // A lock that stays behind expires by itself, and must not fail a change that has worked.
    return work().finally(() => this.#records.delete(id).catch(() => undefined));
  }
}
