import type { AccessToken, LoginInfo } from '../../../index.js';
import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** The page that shows all that can get into an account. Default: on with any page that manages some of that. */
    securityOverview?: boolean;
  }
  interface PageData {
    securityOverview: {
      hasPassword: boolean;
      /** Set if whoever reads this mailbox can log in, or reset the password. */
      mailbox: string | undefined;
      /** On every guard of these users. */
      logins: LoginInfo[];
      /** `undefined` in an app that has no `accessTokenGuard` for them. */
      tokens: AccessToken[] | undefined;
      /** Whether their column of a `tokenGuard` holds one. */
      hasColumnToken: boolean;
      /** Whether an `issuerGuard` admits these users. */
      hasIssuer: boolean;
    };
  }
  interface FeatureNames {
    securityOverview: { paths: 'securityOverview'; slots: 'waysIn'; texts: keyof typeof en };
  }
}
