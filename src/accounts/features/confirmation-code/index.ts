import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Lets a user without a password confirm by a mailed code. Default: on with `magicLink`, `passkeys` or `social`. */
    confirmationCode?: boolean;
  }
  interface PageData {
    confirmationCode: { email: string };
  }
  interface FeatureNames {
    confirmationCode: {
      paths: 'confirmationCode' | 'sendConfirmationCode';
      actions: 'sendConfirmationCode' | 'confirmCode';
      mails: 'confirmationCode';
      errors: 'code_not_offered';
      texts: keyof typeof en;
    };
  }
}
