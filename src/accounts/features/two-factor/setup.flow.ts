import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { UNPROVED } from '../../core/definition/description.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { either, EMPTY_LIST, INTEGER, like } from '../../core/definition/shape.js';
import { Assets } from '../../core/pages/assets.js';
import { view } from '../../core/definition/page.js';
import { AccountsException } from '../../core/definition/errors.js';
import { Enrolments } from './enrolments.js';
import { Factors } from './factors.js';
import { FreshCodes } from './recovery-codes.js';
import { Requirement } from './requirement.js';
import { TwoFactorEnrolment } from './two-factor-enrolment.js';
import { TwoFactor } from './two-factor.js';
import { twoFactorPage } from './two-factor.pages.js';

@Injectable()
export class SetupFlow {
  constructor(
    private readonly twoFactor: TwoFactor,
    private readonly factors: Factors,
    private readonly enrolments: Enrolments,
    private readonly freshCodes: FreshCodes,
    private readonly confirmation: Confirmation,
    private readonly steps: TwoFactorEnrolment,
    private readonly requirement: Requirement,
    private readonly assets: Assets,
  ) {}

  async show({ user, wantsJson, request }: UserContext): Promise<Reply> {
    const factor = await this.factors.of(user);
    const state = { enabled: factor !== null, recoveryCodesLeft: factor?.recovery.length ?? 0 };
    const required = await this.requirement.appliesTo(user);
    if (wantsJson) return { json: { ...state, ...(required && { required }) } };
    // Unlike the JSON, the page may show the secret and the codes.
    await this.confirmation.demand(user);
    const secrets = {
      setup: await this.enrolments.setupOf(user),
      recoveryCodes: this.freshCodes.among(factor?.recovery ?? []),
    };
    const data = {
      ...state,
      ...secrets,
      required,
      asksToReplaceCodes: state.enabled && request.query.replace === 'codes',
    };
    const script = this.assets.script('pageScript');
    return {
      view: view('twoFactor', (page, slots) => twoFactorPage(page, slots, script), data, ['securityAdvice']),
    };
  }

  async enableTwoFactor({ user, input, url }: UserContext): Promise<Reply> {
    const redirect = url('twoFactor');
    const force = ['1', 'true', 'on'].includes(input.force ?? '');
    const setup = await this.steps.begin(user, { force });
    if (!setup) return { redirect };
    // An instance of the first release, running beside this one, looks for them only in this cookie.
    const codes = (await this.enrolments.of(user))?.codes ?? [];
    if (codes.length > 0) this.freshCodes.keep(codes);
    return { json: { ...setup }, redirect };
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

  async confirmTwoFactor({ user, input, url, wantsJson }: UserContext): Promise<Reply> {
    // Another tab has finished the set-up.
    if (!wantsJson && !(await this.enrolments.of(user)) && (await this.twoFactor.isEnabled(user)))
      return { redirect: url('twoFactor') };
    const recoveryCodes = await this.steps.confirm(user, input.code ?? '');
    this.freshCodes.keep(recoveryCodes);
    return { json: { recoveryCodes }, redirect: url('twoFactor'), notice: 'notice.twoFactorEnabled' };
  }

  /** With `cancel`, it ends only a set-up: another tab may have finished that since the button was drawn. */
  async disableTwoFactor({ user, input, url }: UserContext): Promise<Reply> {
    if (['1', 'true', 'on'].includes(input.cancel ?? '')) {
      await this.enrolments.end(user);
      return { redirect: url('twoFactor') };
    }
    await this.steps.turnOff(user);
    return { redirect: url('twoFactor'), notice: 'notice.twoFactorDisabled' };
  }

  async recoveryCodes({ user }: UserContext): Promise<Reply> {
    const [factor, enrolment] = await Promise.all([this.factors.of(user), this.enrolments.of(user)]);
    const fresh = this.freshCodes.among(factor?.recovery ?? []);
    return { json: enrolment && fresh.length === 0 ? this.steps.codesOf(enrolment) : fresh };
  }

  async generateRecoveryCodes({ user, url }: UserContext): Promise<Reply> {
    const recoveryCodes = await this.steps.generateRecoveryCodes(user);
    this.freshCodes.keep(recoveryCodes);
    return { json: { recoveryCodes }, redirect: url('twoFactor'), notice: 'notice.newCodes' };
  }
}

const QR_CODE = { svg: like('<svg>…</svg>'), url: like('otpauth://totp/…') };
const SECRET = { secretKey: like('JBSWY3DPEHPK3PXP') };
const CODES = [like('7k2m9x-q4w8e1-r5t3y6-h0j2n4')] as const;

const confirmed = { access: 'confirmed', alwaysOpen: true, form: 'show', changesCredential: true } as const;

export const setupRoutes = routesOf(SetupFlow, {
  show: {
    method: 'GET',
    path: 'twoFactor',
    access: 'user',
    alwaysOpen: true,
    summary: 'Whether two-factor is on',
    note: 'Its page is for confirmed users.',
    answers: { 200: { enabled: 'boolean', recoveryCodesLeft: INTEGER, 'required?': 'boolean' } },
  },
  enableTwoFactor: {
    ...confirmed,
    method: 'POST',
    path: 'twoFactor',
    summary: 'Begin to set two-factor up',
    note: 'While a factor is on, it does nothing without `force`.',
    fields: { 'force?': either('boolean', 'string') },
    answers: { 200: either({ ...QR_CODE, ...SECRET }, {}) },
    errors: [UNPROVED],
  },
  disableTwoFactor: {
    ...confirmed,
    method: 'DELETE',
    path: 'twoFactor',
    summary: 'Turn two-factor off',
    note: '`cancel` ends only a set-up.',
    fields: { 'cancel?': 'boolean' },
    answers: { 200: {} },
    errors: ['two_factor_compulsory'],
  },
  qrCode: {
    ...confirmed,
    method: 'GET',
    path: 'twoFactorQrCode',
    summary: 'The QR code of the set-up',
    answers: { 200: either(QR_CODE, EMPTY_LIST) },
  },
  secretKey: {
    ...confirmed,
    method: 'GET',
    path: 'twoFactorSecretKey',
    summary: 'The secret of the set-up',
    answers: { 200: SECRET },
    errors: ['two_factor_not_pending'],
  },
  confirmTwoFactor: {
    ...confirmed,
    method: 'POST',
    path: 'confirmTwoFactor',
    throttled: 'code',
    summary: 'Turn two-factor on',
    fields: { code: 'string' },
    answers: { 200: { recoveryCodes: CODES } },
    errors: ['invalid_code', UNPROVED],
  },
  recoveryCodes: {
    ...confirmed,
    method: 'GET',
    path: 'recoveryCodes',
    summary: 'The recovery codes that were just made',
    readsState: true,
    answers: { 200: CODES },
  },
  generateRecoveryCodes: {
    ...confirmed,
    method: 'POST',
    path: 'recoveryCodes',
    summary: 'Replace the recovery codes',
    errors: ['validation_failed'],
    answers: { 200: { recoveryCodes: CODES } },
  },
});
