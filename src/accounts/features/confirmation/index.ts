import type { en } from './texts.js';

export { PasswordConfirmation } from './password-confirmation.js';
export { PasswordConfirmedGuard } from './password-confirmed.guard.js';

declare module '../../core/registry.js' {
  interface PageData {
    confirmPassword: { username: string };
    /** In its place, for a user without a password. */
    confirmIdentity: object;
  }
  interface FeatureNames {
    confirmation: {
      paths: 'confirmedPasswordStatus';
      actions: 'confirmPassword';
      texts: keyof typeof en;
    };
  }
}
