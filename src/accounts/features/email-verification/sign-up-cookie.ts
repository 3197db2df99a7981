import { Injectable } from '@nestjs/common';
import { AuthEvents, Keyring } from '../../../index.js';
import { addressKey } from '../../../internal.js';
import { Clients } from '../../core/logins/clients.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';
import { sha256 } from '../../core/records/secrets.js';
import { ServiceCalls } from '../../core/texts/service-calls.js';

const COOKIE = 'sign_up';
const PURPOSE = 'sign-up-v1';
const LIFETIME = 24 * 60 * 60_000;

/** `address` and `stored` are digests. Earlier releases leave the last out. */
type Kept = [address: string, hash: string, expiresAt: number, stored?: string];

/**
 * Remembers which password this browser signed up with. It opens nothing without a mailed link, and every sign-up
 * gets one, so it does not show whether the address had an account.
 */
@Injectable()
export class SignUpCookie {
  constructor(
    private readonly keys: Keyring,
    private readonly clients: Clients,
    private readonly calls: ServiceCalls,
    private readonly users: AccountUsers,
    events: AuthEvents,
  ) {
    // This browser has chosen the new password too.
    events.on('passwordChanged', async ({ user, guard }) => {
      const email = user && guard === users.guard.name ? await users.emailOf(user) : '';
      if (email && this.hashFor(email)) this.set(email, await users.storedHash(user!));
    });
  }

  /** `stored` is the hash that the account has now, if that is an earlier sign-up's. */
  set(email: string, passwordHash: string, stored = passwordHash): void {
    if (!this.calls.hasRequest) return;
    const expiresAt = Date.now() + LIFETIME;
    const kept: Kept = [sha256(addressKey(email)), passwordHash, expiresAt, sha256(stored)];
    this.clients.current.cookies.setOwnCookie(COOKIE, sealJson(this.keys, PURPOSE, kept), expiresAt);
  }

  /** The password hash of this browser's latest sign-up, if that was for this address. */
  hashFor(email: string): string | undefined {
    return this.#keptFor(email)?.[1];
  }

  /** The same, unless the account's password has changed since. A password that was replaced must not come back. */
  async currentHashOf(user: object): Promise<string | undefined> {
    const [, hash, , stored] = this.#keptFor(await this.users.emailOf(user)) ?? [];
    return !stored || stored === sha256(await this.users.storedHash(user)) ? hash : undefined;
  }

  #keptFor(email: string): Kept | undefined {
    // The browser may also hold a stale one, from before the cookie's domain or path changed.
    const copies = this.calls.hasRequest ? this.clients.current.cookies.ownCookies(COOKIE).slice(-3) : [];
    const [latest] = copies
      .map((sealed) => openJson<Kept>(this.keys, PURPOSE, sealed))
      .filter((kept) => kept !== undefined)
      .toSorted((a, b) => b[2] - a[2]);
    return latest?.[0] === sha256(addressKey(email)) && latest[2] > Date.now() ? latest : undefined;
  }
}
