import { Injectable } from '@nestjs/common';
import { PasswordConfirmation } from '../confirmation/password-confirmation.js';
import type { Reply } from '../http/action.js';
import { routesOf, type UserContext } from '../http/route.js';
import { Mailer } from '../mail/mailer.js';
import { view } from '../pages/page.js';
import { AccountsException, FormException } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Throttle } from '../support/throttle.js';
import { Enrolments } from './enrolments.js';
import { Factors } from './factors.js';
import { FreshCodes, newRecoveryCodes } from './recovery-codes.js';
import { stepsOf } from './totp.js';
import { TwoFactor } from './two-factor.js';
import { twoFactorPage } from './two-factor.pages.js';

@Injectable()
export class SetupFlow {
  constructor(
    private readonly members: Members,
    private readonly twoFactor: TwoFactor,
    private readonly factors: Factors,
    private readonly enrolments: Enrolments,
    private readonly freshCodes: FreshCodes,
    private readonly confirmation: PasswordConfirmation,
    private readonly throttle: Throttle,
    private readonly mailer: Mailer,
  ) {}

  async show({ user, wantsJson }: UserContext): Promise<Reply> {
    const factor = await this.factors.of(user);
    const state = { enabled: factor !== null, recoveryCodesLeft: factor?.recovery.length ?? 0 };
    if (wantsJson) return { json: state };
    // Unlike the JSON, the page may show the secret and the codes.
    await this.confirmation.demand(user);
    const secrets = {
      setup: await this.enrolments.setupOf(user),
      recoveryCodes: this.freshCodes.among(factor?.recovery ?? []),
    };
    return { view: view('twoFactor', twoFactorPage, { ...state, ...secrets }) };
  }

  /** With `force`, it begins to replace a factor that is on. The old one holds until the new one is confirmed. */
  async enableTwoFactor({ user, input, url }: UserContext): Promise<Reply> {
    const redirect = url('twoFactor');
    if (!['1', 'true', 'on'].includes(input.force ?? '') && (await this.twoFactor.isEnabled(user)))
      return { redirect };
    const codes = newRecoveryCodes();
    await this.enrolments.begin(user, codes);
    this.freshCodes.keep(codes);
    return { json: { ...(await this.enrolments.setupOf(user)) }, redirect };
  }

  async qrCode({ user }: UserContext): Promise<Reply> {
    const setup = await this.enrolments.setupOf(user);
    return { json: setup ? { svg: setup.svg, url: setup.url } : [] };
  }

  async secretKey({ user }: UserContext): Promise<Reply> {
    const enrolment = await this.enrolments.of(user);
    if (enrolment) return { json: { secretKey: enrolment.secret } };
    throw new AccountsException(
      'two_factor_not_pending',
      'The secret is shown only while two-factor is being set up.',
    );
  }

  async confirmTwoFactor({ user, input, url }: UserContext): Promise<Reply> {
    const refund = await this.throttle.take('codes', `setup:${this.members.guard.accountId(user)}`);
    const enrolment = await this.enrolments.of(user);
    const steps = enrolment ? stepsOf(input.code ?? '', enrolment.secret) : [];
    if (!enrolment || steps.length === 0 || !(await this.enrolments.end(user)))
      throw new FormException({ code: 'error.code' }, 'invalid_code');
    await refund();
    // Fortify's front ends fetch the codes before this step, so those stay if this browser has them.
    const fetched = this.freshCodes.among(enrolment.recovery);
    const recoveryCodes = fetched.length > 0 ? fetched : newRecoveryCodes();
    await this.factors.put(user, enrolment.secret, recoveryCodes, steps);
    this.freshCodes.keep(recoveryCodes);
    await this.mailer.announce('twoFactorEnabled', user);
    return { json: { recoveryCodes }, redirect: url('twoFactor'), notice: 'notice.twoFactorEnabled' };
  }

  async disableTwoFactor({ user, url }: UserContext): Promise<Reply> {
    await this.enrolments.end(user);
    await this.twoFactor.disable(user);
    return { redirect: url('twoFactor'), notice: 'notice.twoFactorDisabled' };
  }

  async recoveryCodes({ user }: UserContext): Promise<Reply> {
    const holders = await Promise.all([this.factors.of(user), this.enrolments.of(user)]);
    return { json: this.freshCodes.among(holders.flatMap((holder) => holder?.recovery ?? [])) };
  }

  async generateRecoveryCodes({ user, url }: UserContext): Promise<Reply> {
    const recoveryCodes = newRecoveryCodes();
    if (!(await this.factors.replaceRecoveryCodes(user, recoveryCodes)))
      throw new FormException({ form: 'notice.twoFactorDisabled' });
    this.freshCodes.keep(recoveryCodes);
    await this.mailer.announce('recoveryCodesGenerated', user);
    return { json: { recoveryCodes }, redirect: url('twoFactor'), notice: 'notice.newCodes' };
  }
}

const confirmed = { access: 'confirmed', form: 'show' } as const;

export const setupRoutes = routesOf(SetupFlow, {
  show: { method: 'GET', path: 'twoFactor', access: 'user' },
  enableTwoFactor: { ...confirmed, method: 'POST', path: 'twoFactor' },
  qrCode: { ...confirmed, method: 'GET', path: 'twoFactorQrCode' },
  secretKey: { ...confirmed, method: 'GET', path: 'twoFactorSecretKey' },
  confirmTwoFactor: { ...confirmed, method: 'POST', path: 'confirmTwoFactor', throttled: 'code' },
  disableTwoFactor: { ...confirmed, method: 'DELETE', path: 'twoFactor' },
  recoveryCodes: { ...confirmed, method: 'GET', path: 'recoveryCodes' },
  generateRecoveryCodes: { ...confirmed, method: 'POST', path: 'recoveryCodes' },
});
