import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { openJson, sealJson } from '../../core/support/sealed-json.js';

const COOKIE = 'profile_form';
const PURPOSE = 'profile-form-v1';
const LIFETIME = 15 * 60_000;
/** Browsers drop a cookie of more than 4 kB. */
const MAX_LENGTH = 3000;

/** Keeps what was typed into the profile form while its user is away to confirm their identity. */
@Injectable()
export class UnsavedForm {
  constructor(
    private readonly users: AccountUsers,
    private readonly keys: Keyring,
  ) {}

  keep(user: object, values: Record<string, string>): void {
    const sealed = sealJson(this.keys, PURPOSE, [this.users.guard.accountId(user), values]);
    if (sealed.length <= MAX_LENGTH) this.users.request.setOwnCookie(COOKIE, sealed, Date.now() + LIFETIME);
  }

  /** Gives the values once. */
  take(user: object): Record<string, string> | undefined {
    const { request, guard } = this.users;
    const kept = openJson<[string, Record<string, string>]>(this.keys, PURPOSE, request.ownCookie(COOKIE));
    if (!kept) return undefined;
    request.clearOwnCookie(COOKIE);
    const [account, values] = kept;
    return account === guard.accountId(user) ? values : undefined;
  }
}
