import { defineFeature } from '../../core/definition/feature.js';
import { pageScript } from '../../core/pages/script.js';
import { wayIn } from '../../core/pages/way-in.js';
import { challengeRoutes } from './challenge.flow.js';
import { Challenges } from './challenges.js';
import { Enrolments } from './enrolments.js';
import { Factors } from './factors.js';
import { Fortify } from './fortify.js';
import { FreshCodes } from './recovery-codes.js';
import { Requirement } from './requirement.js';
import { setupRoutes } from './setup.flow.js';
import { en, ja } from './texts.js';
import { TwoFactorChallenge } from './two-factor-challenge.js';
import { TwoFactorEnrolment } from './two-factor-enrolment.js';
import { css } from './two-factor.css.js';
import { TwoFactor } from './two-factor.js';

export const twoFactor = defineFeature('twoFactor', {
  default: 'off',
  paths: {
    twoFactor: '/user/two-factor-authentication',
    confirmTwoFactor: '/user/confirmed-two-factor-authentication',
    twoFactorQrCode: '/user/two-factor-qr-code',
    twoFactorSecretKey: '/user/two-factor-secret-key',
    recoveryCodes: '/user/two-factor-recovery-codes',
    twoFactorChallenge: '/two-factor-challenge',
  },
  pages: ['twoFactor', 'twoFactorChallenge'],
  offers: ['securityAdvice', 'waysToPassChallenge'],
  texts: { en, ja },
  errors: {
    two_factor_required: 401,
    two_factor_compulsory: 403,
    two_factor_not_pending: 404,
    challenge_expired: 422,
  },
  limits: { codes: [5, '1m'], codesPerDay: [50, '1d'] },
  routes: [...setupRoutes, ...challengeRoutes],
  // What `Challenges` and `Requirement` refuse.
  amend({ errors }, { access, alwaysOpen, logsIn }, { options: { twoFactor: own } }) {
    if (logsIn) errors.push('two_factor_required');
    const isHeldBack = ['user', 'confirmed'].includes(access) && !alwaysOpen;
    if (isHeldBack && typeof own === 'object' && own.required) errors.push('two_factor_setup_required');
  },
  providers: [Factors, Fortify, Enrolments, Challenges, FreshCodes, Requirement],
  exports: [TwoFactor, TwoFactorEnrolment, TwoFactorChallenge],
  tab: { pages: ['twoFactor'], path: 'twoFactor', label: 'nav.twoFactor', group: 'loggingIn' },
  slots: {
    async waysIn(page, inject) {
      const { t } = page;
      const factor = await inject(Factors).of(page.user!);
      const has = factor
        ? [t('twoFactor.on'), t('wayIn.recoveryCodes', { count: factor.recovery.length })]
        : t('twoFactor.off');
      return wayIn(page, { title: t('twoFactor.title'), has, url: page.url('twoFactor') });
    },
  },
  css,
  scripts: { pageScript },
});
