import type { FieldOptions } from '../../core/definition/page.js';
import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** `false` leaves login and logout to the app's own controller. Default `true`. */
    login?: boolean;
  }
  interface PageData {
    login: { username: FieldOptions };
    /** In place of the login page, in an app that has no session guard. */
    backToApp: object;
  }
  interface FeatureNames {
    login: {
      actions: 'login' | 'logout';
      errors: 'invalid_credentials';
      slots: 'loginHelp' | 'waysToLogIn' | 'loginFooter';
      texts: keyof typeof en;
      requiredTexts: 'login.submit' | 'error.credentials';
    };
  }
}
