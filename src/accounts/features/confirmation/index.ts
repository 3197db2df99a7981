import type { en } from './texts.js';

export { PasswordConfirmation } from './password-confirmation.js';
export { PasswordConfirmedGuard } from './password-confirmed.guard.js';

declare module '../../contract.js' {
  interface PageData {
    confirmPassword: { username: string };
    /** In its place, for a user without a password. */
    confirmIdentity: object;
  }
  interface FeatureNames {
    confirmation: {
      paths: 'confirmedPasswordStatus';
      actions: 'confirmPassword';
      slots: 'waysToConfirm';
      texts: keyof typeof en;
      requiredTexts: 'confirmPassword.title' | 'confirmPassword.intro' | 'confirmPassword.submit';
    };
  }
}
