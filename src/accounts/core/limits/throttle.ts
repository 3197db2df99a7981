import { Injectable } from '@nestjs/common';
import { addressGroup, AuthService, AuthStore } from '../../../index.js';
import { bookkeeping } from '../../../internal.js';
import type { LimitName } from '../definition/registry.js';
import { Settings, type Limit } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { AccountsException } from '../definition/errors.js';
import { sha256 } from '../records/secrets.js';

/** One use of a limit. It is plain data, so that a mail can keep it in the outbox. */
export interface Count {
  key: string;
  expiresAt: number;
}

/** The limits of the `throttle` option. Each counts before the work, so parallel requests cannot overshoot. */
@Injectable()
export class Throttle {
  constructor(
    private readonly settings: Settings,
    private readonly store: AuthStore,
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
  ) {}

  /** Counts one, or throws a 429. */
  async take(name: LimitName, subject: string): Promise<Count> {
    const limit = this.settings.limits[name] as Limit | undefined;
    if (!limit)
      throw new TypeError(`No feature has the limit "${name}". Give it a default in its feature's "limits".`);
    const counted = await this.count(name, subject, limit);
    if (!('retryAfter' in counted)) return counted;
    this.auth.currentRequest()?.setHeader('Retry-After', String(counted.retryAfter));
    throw new AccountsException('too_many_attempts', 'Too many attempts. Try again later.');
  }

  async takeForAddress(name: LimitName): Promise<void> {
    await this.take(name, addressGroup(this.users.request.ip));
  }

  /** Gives what `find` finds, or throws a 429 without asking it. Only a guess for which it finds nothing stays counted. */
  async guess<T>(names: LimitName[], subject: string, find: () => Promise<T>): Promise<T> {
    const counts: Count[] = [];
    let isWrong = false;
    try {
      for (const name of names) counts.push(await this.take(name, subject));
      const found = await find();
      isWrong = !found;
      return found;
    } finally {
      if (!isWrong) await this.giveBack(counts);
    }
  }

  /** Counts one, or gives the seconds until there is room. */
  async count(
    name: string,
    subject: string,
    { limit, window }: Limit,
  ): Promise<Count | { retryAfter: number }> {
    const key = `accounts:${sha256(`${name}:${subject}`)}`;
    const { count, expiresAt } = await this.store.increment(key, window);
    if (count <= limit) return { key, expiresAt };
    // A refused try is no failure, and must not use up what an honest one is about to give back.
    await this.store.decrement(key, expiresAt);
    return { retryAfter: Math.max(1, Math.ceil((expiresAt - Date.now()) / 1000)) };
  }

  /** Never throws: a count that stays only makes somebody wait. */
  async giveBack(counts: Count[]): Promise<void> {
    for (const { key, expiresAt } of counts)
      await bookkeeping('Taking back a count of a limit', () => this.store.decrement(key, expiresAt));
  }
}
