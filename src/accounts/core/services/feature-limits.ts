import { Injectable } from '@nestjs/common';
import { addressGroup } from '../../../index.js';
import type { LimitName } from '../definition/registry.js';
import { Throttle } from '../limits/throttle.js';
import { AccountUsers } from '../users/account-users.js';

/** Counts against a feature's `limits`, on all instances together. Without a `subject`, the visitor's IP address is one. */
@Injectable()
export class FeatureLimits {
  /** @internal */
  constructor(
    private readonly throttle: Throttle,
    private readonly users: AccountUsers,
  ) {}

  /** Counts one, or throws a 429. Call it before the work. */
  async take(limit: LimitName, subject = this.visitor): Promise<void> {
    await this.throttle.take(limit, subject);
  }

  /** Gives what `find` finds, or throws a 429 without asking it. Only a guess for which it finds nothing stays counted. */
  guess<T>(limit: LimitName, find: () => Promise<T>, subject = this.visitor): Promise<T> {
    return this.throttle.guess([limit], subject, find);
  }

  private get visitor(): string {
    return addressGroup(this.users.request.ip);
  }
}
