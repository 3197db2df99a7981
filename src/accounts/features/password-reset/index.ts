import type { Duration } from '../../../index.js';
import type { en } from './texts.js';

export { PasswordReset } from './password-reset.js';

declare module '../../core/registry.js' {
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
      mails: 'resetPassword';
      links: 'resetPassword';
      texts: keyof typeof en;
    };
  }
}
