import { Injectable } from '@nestjs/common';
import { addressKey, AuthEvents, Keyring } from '../../../index.js';
import { Clients } from '../../core/http/clients.js';
import { AccountUsers } from '../../core/support/account-users.js';
import { openJson, sealJson } from '../../core/support/sealed-json.js';
import { sha256 } from '../../core/support/secrets.js';
import { ServiceCalls } from '../../core/support/service-calls.js';

const COOKIE = 'sign_up';
const PURPOSE = 'sign-up-v1';
const LIFETIME = 24 * 60 * 60_000;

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
    users: AccountUsers,
    events: AuthEvents,
  ) {
    // Else a mailed link would bring back the password that this browser has just replaced.
    events.on('passwordChanged', async ({ user, guard }) => {
      const email = user && guard === users.guard.name ? await users.emailOf(user) : '';
      if (email && this.hashFor(email)) this.set(email, await users.storedHash(user!));
    });
  }

  set(email: string, passwordHash: string): void {
    if (!this.calls.hasRequest) return;
    const expiresAt = Date.now() + LIFETIME;
    const sealed = sealJson(this.keys, PURPOSE, [sha256(addressKey(email)), passwordHash, expiresAt]);
    this.clients.current.cookies.setOwnCookie(COOKIE, sealed, expiresAt);
  }

  /** The password hash of this browser's latest sign-up, if that was for this address. */
  hashFor(email: string): string | undefined {
    if (!this.calls.hasRequest) return undefined;
    const sealed = this.clients.current.cookies.ownCookie(COOKIE);
    const kept = openJson<[string, string, number]>(this.keys, PURPOSE, sealed);
    if (!kept) return undefined;
    const [address, hash, expiresAt] = kept;
    return address === sha256(addressKey(email)) && expiresAt > Date.now() ? hash : undefined;
  }
}
