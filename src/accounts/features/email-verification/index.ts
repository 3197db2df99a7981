import type { EmailVerificationOptions } from './options.js';
import type { en } from './texts.js';

export { EmailVerification } from './email-verification.js';
export type { EmailVerificationOptions } from './options.js';
export { VerifiedGuard } from './verified.guard.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    emailVerification?: boolean | EmailVerificationOptions;
  }
  interface PageData {
    verifyEmail: { email: string };
    alreadyVerified: { email: string };
    /**
     * With `needsPassword`, the form must also send `password` and `password_confirmation`.
     * We always set the last two. They are optional only for apps that build this page's data themselves.
     */
    confirmEmail: { token: string; email: string; needsPassword?: boolean; minLength?: number };
  }
  interface FeatureNames {
    emailVerification: {
      paths: 'verifyEmail' | 'verificationNotification';
      actions: 'sendVerificationLink' | 'verifyEmail' | 'renewVerificationLink';
      mails: 'verifyEmail';
      links: 'verifyEmail';
      limits: 'unproved';
      errors: 'email_not_verified' | 'password_required';
      texts: keyof typeof en;
      requiredTexts:
        | 'verifyEmail.title'
        | 'verifyEmail.intro'
        | 'verifyEmail.submit'
        | 'confirmEmail.title'
        | 'confirmEmail.intro'
        | 'confirmEmail.submit'
        | 'notice.verificationSent'
        | 'notice.verified'
        | 'mail.verifyEmail.subject'
        | 'mail.verifyEmail.body'
        | 'mail.verifyEmail.action';
    };
  }
}
