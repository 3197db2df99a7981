import type { AuthStore } from '../contracts/auth-store.js';
import { Records } from '../records/records.js';
import { digest, randomToken } from '../support/secrets.js';
import { addressGroup } from './address.js';
import type { Limiter, Refusal, Ticket } from './limiter.js';
import type { Limit, Limits } from './throttle-options.js';

export interface Guess {
  account: string;
  /**
   * What was typed, where another spelling of it might find nobody and so count under this name.
   * Both are counted then, or the limit would be reached sooner or later according to whether the account exists.
   */
  name?: string;
  ip: string | undefined;
  /** Set for a browser in which this account has logged in before. */
  device: string | undefined;
}

/** The limits on password guesses. */
export class LoginThrottle {
  /** For an account whose password has lately been changed: the name that its fresh counters go by. */
  readonly #resets: Records<{ name: string }>;

  constructor(
    private readonly limiter: Limiter,
    private readonly limits: Limits,
    store: AuthStore,
  ) {
    this.#resets = new Records(store, 'throttle_reset');
  }

  async take(guess: Guess): Promise<Ticket | Refusal> {
    const taken = await this.takeAll(guess);
    // Only after a refusal, so that an ordinary login makes no further read.
    const reset = 'retryAfter' in taken && (await this.#resets.get(digest(guess.account)));
    return reset ? this.takeAll({ ...guess, account: reset.value.name, name: undefined }) : taken;
  }

  /** Guesses at the old password must not keep the owner out. Their counters cannot be listed, so new ones take over. */
  async startAfresh(account: string): Promise<void> {
    const expiresAt = Date.now() + Math.max(this.limits.pair.window, this.limits.account.window);
    await this.#resets.put({ id: digest(account), owner: null, value: { name: randomToken(12) }, expiresAt });
  }

  private async takeAll(guess: Guess): Promise<Ticket | Refusal> {
    const tickets: Ticket[] = [];
    const settle = async (failed: boolean) => {
      await Promise.all(tickets.map((one) => one.settle(failed)));
    };
    // One after another, always in the same order, so that waiting attempts cannot deadlock.
    for (const [name, limit] of this.countersFor(guess)) {
      const taken = await this.limiter
        .take(`login:${digest(JSON.stringify(name))}`, limit)
        .catch(async (error: unknown) => {
          await settle(false).catch(() => undefined);
          throw error;
        });
      if ('retryAfter' in taken) {
        await settle(false);
        return taken;
      }
      tickets.push(taken);
    }
    return { settle };
  }

  private countersFor({ account, name, ip, device }: Guess): [string[], Limit][] {
    // Known browsers have counters of their own, which no stranger can fill.
    if (device) {
      return [
        [['device', account, device], this.limits.pair],
        [['devices', account], this.limits.account],
      ];
    }
    const address = addressGroup(ip);
    return [
      [['address', address], this.limits.address],
      ...(name ? [name, account] : [account]).flatMap((one): [string[], Limit][] => [
        [['pair', one, address], this.limits.pair],
        [['account', one], this.limits.account],
      ]),
    ];
  }
}
