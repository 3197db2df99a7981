import { Injectable } from '@nestjs/common';
import { AuthEvents, AuthStore, type AuthRequest } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { Mailer } from '../../core/mail/mailer.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { GuessLimits } from '../../core/limits/guess-limits.js';
import { Factors } from './factors.js';
import { newRecoveryCodes } from './recovery-codes.js';

type SentCode = Parameters<TwoFactor['verify']>[1];

/** Injectable with `twoFactor` on. */
@Injectable()
export class TwoFactor {
  /** The accounts that owe no code in a request. */
  readonly #cleared = new WeakMap<AuthRequest, Set<string>>();
  readonly #guesses: GuessLimits;

  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly factors: Factors,
    private readonly mailer: Mailer,
    private readonly events: AuthEvents,
    private readonly clients: Clients,
    settings: Settings,
    store: AuthStore,
  ) {
    this.#guesses = new GuessLimits(settings, users, store);
  }

  async isEnabled(user: object): Promise<boolean> {
    return (await this.factors.of(user)) !== null;
  }

  /**
   * Checks and spends a code, for a way in that has no challenge page, such as a token endpoint. If it is right,
   * this request may log the user in. Throws when throttled (429).
   */
  async verify(user: object, sent: { code?: unknown; recovery_code?: unknown }): Promise<boolean> {
    if (!(await this.spend(user, sent))) return false;
    await this.announceUse(user, sent);
    return true;
  }

  /** @internal The first half of `verify`, for a login that a gate may yet refuse. */
  async spend(user: object, sent: SentCode): Promise<boolean> {
    await this.users.guard.assertNotImpersonating('verifyTwoFactor');
    const [code, recoveryCode] = [sent.code, sent.recovery_code].map((one) =>
      typeof one === 'string' ? one : '',
    );
    if (!code && !recoveryCode) return false;
    const account = this.users.guard.accountId(user);
    // Recovery codes count apart, so that somebody who guesses at codes cannot lock the owner out.
    const right = recoveryCode
      ? await this.#guesses.check([['codes', `recovery:${account}`]], () =>
          this.factors.spendRecoveryCode(user, recoveryCode),
        )
      : await this.#guesses.check(
          [
            ['codes', account],
            ['codesPerDay', account],
          ],
          () => this.factors.spendCode(user, code!),
        );
    if (!right) {
      await this.users.emit('twoFactorFailed', user);
      return false;
    }
    this.exempt(user);
    return true;
  }

  /** @internal The second half. */
  async announceUse(user: object, { recovery_code: code }: SentCode): Promise<void> {
    if (code && typeof code === 'string') await this.mailer.announce('recoveryCodeUsed', user);
  }

  /** Lets this request log the user in without a code: after a factor of the app's own. */
  exempt(user: object): void {
    const { request, guard } = this.users;
    this.#cleared.set(request, new Set(this.#cleared.get(request)).add(guard.accountId(user)));
  }

  /** Takes over a base32 secret from another system, without a mail. Gives new recovery codes. */
  async import(user: object, secret: string): Promise<string[]> {
    await this.users.guard.assertNotImpersonating('importTwoFactor');
    if (typeof secret !== 'string' || !/^[a-z2-7]{16,}=*$/i.test(secret))
      throw new TypeError('A TOTP secret is 16 or more base32 characters.');
    const codes = newRecoveryCodes();
    await this.factors.put(user, secret, codes);
    await this.events.record({ type: 'twoFactorEnabled', guard: this.users.guard.name, user });
    return codes;
  }

  /** Turns it off, and tells the owner. */
  async disable(user: object): Promise<void> {
    await this.users.guard.assertNotImpersonating('disableTwoFactor');
    if (await this.factors.delete(user)) await this.mailer.announce('twoFactorDisabled', user);
  }

  /** Moves the user's secret to AuthModule's first `secret`, as each right code does. Call it for all before retiring one. */
  async reencrypt(user: object): Promise<void> {
    await this.factors.reseal(user);
  }

  /** @internal */
  async isOwed(user: object, request: AuthRequest): Promise<boolean> {
    if (this.clients.isOnlyAsking(request)) return false;
    return !this.#cleared.get(request)?.has(this.users.guard.accountId(user)) && this.isEnabled(user);
  }
}
