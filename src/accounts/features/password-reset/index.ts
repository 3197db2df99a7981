import type { Duration } from '../../../index.js';
import type { en } from './texts.js';

export { PasswordReset } from './password-reset.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** A link lasts 60 minutes by default. */
    passwordReset?: boolean | { lifetime?: Duration };
  }
  interface PageData {
    forgotPassword: object;
    resetPassword: { token: string; email: string; minLength: number };
  }
  interface FeatureNames {
    passwordReset: {
      paths: 'forgotPassword' | 'resetPassword';
      actions: 'sendResetLink' | 'resetPassword';
      mails: 'resetPassword' | 'passwordResetForced';
      links: 'resetPassword';
      events: 'passwordResetSent';
      texts: keyof typeof en;
      requiredTexts:
        | 'login.forgot'
        | 'forgotPassword.title'
        | 'forgotPassword.intro'
        | 'forgotPassword.submit'
        | 'resetPassword.title'
        | 'resetPassword.intro'
        | 'resetPassword.submit'
        | 'notice.resetSent'
        | 'notice.passwordReset'
        | 'error.linkAddress'
        | 'mail.resetPassword.subject'
        | 'mail.resetPassword.body'
        | 'mail.resetPassword.action';
    };
  }
}
