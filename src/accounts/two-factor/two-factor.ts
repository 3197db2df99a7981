import { Injectable } from '@nestjs/common';
import type { AuthRequest } from '../../index.js';
import { Mailer } from '../mail/mailer.js';
import { Members } from '../support/members.js';
import { Throttle } from '../support/throttle.js';
import { Factors } from './factors.js';
import { newRecoveryCodes } from './recovery-codes.js';

/** Injectable with `twoFactor` on. */
@Injectable()
export class TwoFactor {
  /** The accounts that owe no code in a request. */
  readonly #cleared = new WeakMap<AuthRequest, Set<string>>();

  /** @internal */
  constructor(
    private readonly members: Members,
    private readonly factors: Factors,
    private readonly throttle: Throttle,
    private readonly mailer: Mailer,
  ) {}

  async isEnabled(user: object): Promise<boolean> {
    return (await this.factors.of(user)) !== null;
  }

  /**
   * Checks and spends a code, for a way in that has no challenge page, such as a token endpoint. If it is right,
   * this request may log the user in. Throws when throttled (429).
   */
  async verify(user: object, sent: { code?: unknown; recovery_code?: unknown }): Promise<boolean> {
    const [code, recoveryCode] = [sent.code, sent.recovery_code].map((one) =>
      typeof one === 'string' ? one : '',
    );
    if (!code && !recoveryCode) return false;
    const account = this.members.guard.accountId(user);
    // Recovery codes count apart, so that somebody who guesses at codes cannot lock the owner out.
    const refunds = recoveryCode
      ? [await this.throttle.take('codes', `recovery:${account}`)]
      : [await this.throttle.take('codes', account), await this.throttle.take('codesPerDay', account)];
    const refund = () => Promise.allSettled(refunds.map((one) => one()));
    const spending = recoveryCode
      ? this.factors.spendRecoveryCode(user, recoveryCode)
      : this.factors.spendCode(user, code!);
    const right = await spending.catch(async (error: unknown) => {
      await refund();
      throw error;
    });
    if (!right) {
      await this.members.emit('twoFactorFailed', user);
      return false;
    }
    await refund();
    if (recoveryCode) await this.mailer.announce('recoveryCodeUsed', user);
    this.exempt(user);
    return true;
  }

  /** Lets this request log the user in without a code: for impersonation, or after a factor of the app's own. */
  exempt(user: object): void {
    const { request, guard } = this.members;
    this.#cleared.set(request, new Set(this.#cleared.get(request)).add(guard.accountId(user)));
  }

  /** Takes over a base32 secret from another system, without a mail. Gives new recovery codes. */
  async import(user: object, secret: string): Promise<string[]> {
    if (typeof secret !== 'string' || !/^[a-z2-7]{16,}=*$/i.test(secret))
      throw new TypeError('A TOTP secret is 16 or more base32 characters.');
    const codes = newRecoveryCodes();
    await this.factors.put(user, secret, codes);
    return codes;
  }

  /** Turns it off, and tells the owner. */
  async disable(user: object): Promise<void> {
    if (await this.factors.delete(user)) await this.mailer.announce('twoFactorDisabled', user);
  }

  /** Moves the user's secret to AuthModule's first `secret`, as each right code does. Call it for all before retiring one. */
  async reencrypt(user: object): Promise<void> {
    await this.factors.reseal(user);
  }

  /** @internal */
  async isOwed(user: object, request: AuthRequest): Promise<boolean> {
    return !this.#cleared.get(request)?.has(this.members.guard.accountId(user)) && this.isEnabled(user);
  }
}
