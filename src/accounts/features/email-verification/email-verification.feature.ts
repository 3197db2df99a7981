import { defineFeature } from '../../core/definition/feature.js';
import { EmailVerification } from './email-verification.js';
import { SentLinks } from './sent-links.js';
import { SignUpCookie } from './sign-up-cookie.js';
import { en, ja } from './texts.js';
import { UnprovedAccounts } from './unproved-accounts.js';
import { UnprovedLimits } from './unproved-limits.js';
import { UnprovedSignUps } from './unproved-sign-ups.js';
import { VerificationLinks } from './verification-links.js';
import { verificationRoutes } from './verification.flow.js';
import { VerifiedState } from './verified-state.js';

export const emailVerification = defineFeature('emailVerification', {
  default: 'off',
  paths: { verifyEmail: '/email/verify', verificationNotification: '/email/verification-notification' },
  pages: ['verifyEmail', 'confirmEmail', 'alreadyVerified'],
  links: ['verifyEmail'],
  texts: { en, ja },
  errors: { email_not_verified: 403, password_required: 422 },
  limits: { unproved: [20, '10m'] },
  needs: ['mail', 'email'],
  routes: verificationRoutes,
  // As `UnprovedLimits` counts.
  amend({ errors }, { access, method }) {
    if (['user', 'confirmed'].includes(access) && method !== 'GET') errors.push('too_many_attempts');
  },
  providers: [
    SentLinks,
    SignUpCookie,
    UnprovedAccounts,
    UnprovedLimits,
    UnprovedSignUps,
    VerificationLinks,
    VerifiedState,
  ],
  exports: [EmailVerification],
});
