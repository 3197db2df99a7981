import { Injectable } from '@nestjs/common';
import { addressGroup, AuthStore } from '../../index.js';
import type { LimitName } from '../config/options.js';
import { Settings, type Limit } from '../config/settings.js';
import { AccountsException } from './errors.js';
import { Members } from './members.js';
import { sha256 } from './secrets.js';

const ONCE_A_MINUTE: Limit = { limit: 1, window: 60_000 };

/** The limits on sign-ups, mails and codes. Each counts before the work, so parallel requests cannot overshoot. */
@Injectable()
export class Throttle {
  constructor(
    private readonly settings: Settings,
    private readonly store: AuthStore,
    private readonly members: Members,
  ) {}

  /** Counts one, or throws a 429. Gives a function that takes the count back. */
  async take(name: LimitName, subject: string): Promise<() => Promise<void>> {
    const { key, expiresAt, allowed } = await this.count(name, subject, this.settings.limits[name]);
    if (allowed) return () => this.store.decrement(key, expiresAt);
    // A refused try is no failure, and must not use up what an honest one is about to give back.
    await this.store.decrement(key, expiresAt);
    const seconds = Math.max(1, Math.ceil((expiresAt - Date.now()) / 1000));
    this.members.request.setHeader('Retry-After', String(seconds));
    throw new AccountsException('too_many_attempts', 'Too many attempts. Try again later.');
  }

  async takeForAddress(name: LimitName): Promise<void> {
    await this.take(name, addressGroup(this.members.request.ip));
  }

  /** For a mail that a stranger can cause. It says no in silence, since a 429 would show that the account exists. */
  async allowsMail(kind: string, user: object): Promise<boolean> {
    const { guard } = this.members;
    const subject = `${kind}:${guard.accountId(user)}`;
    // A new password voids the last link, so its pause ends too.
    const pause = await this.count('pause', `${subject}:${await guard.passwordStamp(user)}`, ONCE_A_MINUTE);
    return pause.allowed && (await this.count('mails', subject, this.settings.limits.mails)).allowed;
  }

  private async count(name: string, subject: string, { limit, window }: Limit) {
    const key = `accounts:${sha256(`${name}:${subject}`)}`;
    const { count, expiresAt } = await this.store.increment(key, window);
    return { key, expiresAt, allowed: count <= limit };
  }
}
