import type { AuthStore } from '../../../index.js';
import { Limiter } from '../../../internal.js';
import type { LimitName } from '../definition/registry.js';
import type { Settings } from '../settings/settings.js';
import type { AccountUsers } from '../users/account-users.js';
import { AccountsException } from '../definition/errors.js';
import { sha256 } from '../records/secrets.js';

const MAX_WAITING = 64;

/** Limits on wrong guesses at a secret. Neither a right one nor an outage counts against the user. */
export class GuessLimits {
  readonly #limiter: Limiter;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    store: AuthStore,
  ) {
    this.#limiter = new Limiter(store, MAX_WAITING);
  }

  /** Gives what `isRight` says, or throws a 429 without asking it. Each limit is a name and its subject. */
  async check(limits: [LimitName, string][], isRight: () => Promise<boolean>): Promise<boolean> {
    const tickets: { settle(failed: boolean): Promise<void> }[] = [];
    let right: boolean | undefined;
    try {
      for (const [name, subject] of limits) {
        const key = `accounts:${sha256(`${name}:${subject}`)}`;
        const taken = await this.#limiter.take(key, this.settings.limits[name]);
        if ('retryAfter' in taken) {
          this.users.request.setHeader('Retry-After', String(taken.retryAfter));
          throw new AccountsException('too_many_attempts', 'Too many attempts. Try again later.');
        }
        tickets.push(taken);
      }
      right = await isRight();
    } finally {
      // A right code has been spent by now, so a count that cannot be given back must not fail the request.
      if (right !== false) await Promise.allSettled(tickets.map((one) => one.settle(false)));
    }
    if (!right) await Promise.all(tickets.map((one) => one.settle(true)));
    return right;
  }
}
