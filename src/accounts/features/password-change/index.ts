import type { en } from './texts.js';

export { PasswordChange } from './password-change.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Default `true`. */
    passwordChange?: boolean;
  }
  interface PageData {
    changePassword: { username: string; minLength: number };
    /** In its place, for a user without a password. */
    setPassword: { username: string; minLength: number };
  }
  interface FeatureNames {
    passwordChange: {
      paths: 'password';
      actions: 'changePassword';
      mails: 'passwordSet';
      slots: 'passwordAdvice';
      texts: keyof typeof en;
      requiredTexts:
        | 'field.currentPassword'
        | 'nav.password'
        | 'changePassword.title'
        | 'changePassword.intro'
        | 'changePassword.submit'
        | 'notice.passwordChanged';
    };
  }
}
