import { digest } from '../support/secrets.js';
import { addressGroup } from './address.js';
import type { Limiter, Refusal, Ticket } from './limiter.js';
import type { Limit, Limits } from './throttle-options.js';

export interface Guess {
  account: string;
  ip: string | undefined;
  /** Set for a browser in which this account has logged in before. */
  device: string | undefined;
}

/** The limits on password guesses. */
export class LoginThrottle {
  constructor(
    private readonly limiter: Limiter,
    private readonly limits: Limits,
  ) {}

  async take(guess: Guess): Promise<Ticket | Refusal> {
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

  private countersFor({ account, ip, device }: Guess): [string[], Limit][] {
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
      [['pair', account, address], this.limits.pair],
      [['account', account], this.limits.account],
    ];
  }
}
