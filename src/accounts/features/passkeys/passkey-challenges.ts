import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring, type Records } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { sha256 } from '../../core/records/secrets.js';

const PURPOSE = 'passkey-challenge-v1';
const COOKIE = 'passkey_browser';
const LIFETIME = 10 * 60_000;
/** A used challenge is remembered for longer than it lasts, for servers whose clocks differ. */
const CLOCK_MARGIN = 5 * 60_000;

/**
 * A challenge is "<expiry>.<random>.<signature>", and the signature covers a scope: what it is for, and for whom.
 * Every login page asks for one, so we store nothing until it is answered. A client may have many open.
 */
@Injectable()
export class PasskeyChallenges {
  readonly #used: Records<object>;

  constructor(
    private readonly clients: Clients,
    private readonly keys: Keyring,
    records: AccountRecords,
  ) {
    this.#used = records.openOwnerless('passkey_challenge');
  }

  /** In base64url, as it comes back. */
  issue(scope: string): string {
    const body = `${Date.now() + LIFETIME}.${randomBytes(24).toString('base64url')}`;
    return Buffer.from(`${body}.${this.keys.sign(PURPOSE, `${body} ${scope}`)}`).toString('base64url');
  }

  /** `true` once, for a challenge of this scope that has not expired. */
  async spend(challenge: string, scope: string): Promise<boolean> {
    const text = Buffer.from(challenge, 'base64url').toString();
    const [, body, expiry, signature] = /^((\d+)\.[\w-]+)\.(.+)$/.exec(text) ?? [];
    if (!signature || Number(expiry) <= Date.now()) return false;
    if (!this.keys.verify(PURPOSE, `${body} ${scope}`, signature)) return false;
    return this.#used.create({
      id: sha256(body!),
      owner: null,
      value: {},
      expiresAt: Number(expiry) + CLOCK_MARGIN,
    });
  }

  /**
   * Ties a guest's challenge to their browser, so that nobody can log it in to another account. No other site can
   * send a token client's requests, so those need no tie.
   */
  guestScope({ isNew }: { isNew: boolean }): string {
    const { usesCookies, cookies } = this.clients.current;
    if (!usesCookies) return 'login:token';
    const held = /^[\w-]{43}$/.exec(cookies.ownCookie(COOKIE) ?? '')?.[0];
    const id = held ?? randomBytes(32).toString('base64url');
    if (isNew) cookies.setOwnCookie(COOKIE, id, Date.now() + LIFETIME);
    return `login:${id}`;
  }
}
