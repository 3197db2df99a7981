import { Injectable } from '@nestjs/common';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { FormException } from '../../core/definition/errors.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';
import { Throttle } from '../../core/limits/throttle.js';
import { Enrolments, type Enrolment } from './enrolments.js';
import { Factors } from './factors.js';
import { FreshCodes, newRecoveryCodes } from './recovery-codes.js';
import { Requirement } from './requirement.js';
import { stepsOf, type TwoFactorSetup } from './totp.js';
import { TwoFactor } from './two-factor.js';

/** Injectable with `twoFactor` on: what users do to their own factor. Ask for a confirmed identity before each step. */
@Injectable()
export class TwoFactorEnrolment {
  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly twoFactor: TwoFactor,
    private readonly factors: Factors,
    private readonly enrolments: Enrolments,
    private readonly freshCodes: FreshCodes,
    private readonly requirement: Requirement,
    private readonly throttle: Throttle,
    private readonly mailer: Mailer,
    private readonly proof: AddressProof,
    private readonly calls: ServiceCalls,
  ) {}

  /**
   * Gives the secret and its QR code, or `null` if a factor is on. With `force`, it begins to replace that one,
   * which holds until the new one is confirmed.
   */
  async begin(user: object, { force = false } = {}): Promise<TwoFactorSetup | null> {
    await this.proof.demand(user);
    if (!force && (await this.twoFactor.isEnabled(user))) return null;
    await this.enrolments.begin(user, force);
    return this.enrolments.setupOf(user);
  }

  /** Turns the factor on with its first code, and gives the recovery codes. Throws a 422 for a wrong code. */
  confirm(user: object, code: string): Promise<string[]> {
    return this.calls.run(async () => {
      await this.proof.demand(user);
      const enrolment = await this.enrolments.of(user);
      const count = await this.throttle.take('codes', `setup:${this.users.guard.accountId(user)}`);
      if (!enrolment) throw new FormException({ code: 'error.setupEnded' }, 'invalid_code');
      const steps = stepsOf(asText(code), enrolment.secret);
      if (steps.length === 0 || !(await this.enrolments.end(user)))
        throw new FormException({ code: 'error.code' }, 'invalid_code');
      await this.throttle.giveBack([count]);
      // Fortify's front ends fetch the codes before this step, so those must stay.
      const fetched = this.codesOf(enrolment);
      const recoveryCodes = fetched.length > 0 ? fetched : newRecoveryCodes();
      await this.factors.put(user, enrolment.secret, recoveryCodes, steps);
      await this.mailer.announce('twoFactorEnabled', user);
      return recoveryCodes;
    });
  }

  /** The old codes stop working. Throws a 422 if no factor is on. */
  generateRecoveryCodes(user: object): Promise<string[]> {
    return this.calls.run(async () => {
      await this.users.guard.assertNotImpersonating('generateRecoveryCodes');
      const recoveryCodes = newRecoveryCodes();
      if (!(await this.factors.replaceRecoveryCodes(user, recoveryCodes)))
        throw new FormException({ form: 'notice.twoFactorDisabled' });
      await this.mailer.announce('recoveryCodesGenerated', user);
      return recoveryCodes;
    });
  }

  /** Unlike `TwoFactor.disable`, which is for staff, it throws a 403 for a user whose factor is required. */
  turnOff(user: object): Promise<void> {
    return this.calls.run(async () => {
      await this.users.guard.assertNotImpersonating('disableTwoFactor');
      const isRequired = await this.requirement.appliesTo(user);
      if (isRequired && (await this.twoFactor.isEnabled(user)))
        throw new FormException({ form: 'twoFactor.stays' }, 'two_factor_compulsory');
      await this.enrolments.end(user);
      if (!isRequired) await this.twoFactor.disable(user);
    });
  }

  /** @internal */
  codesOf({ codes, recovery }: Enrolment): string[] {
    return codes.length > 0 ? codes : this.freshCodes.among(recovery);
  }
}
