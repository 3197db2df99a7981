import type { en } from './texts.js';

/** Each is on unless it is `false`. */
export interface SecurityAlertOptions {
  /** A login from a browser or an app that this account has not used before. */
  newDevice?: boolean;
  /** A stolen remember cookie or refresh token. */
  theft?: boolean;
  /** Five wrong passwords or two-factor codes within an hour. */
  failures?: boolean;
}

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Mails the owner about suspicious logins. Default `false`. */
    securityAlerts?: boolean | SecurityAlertOptions;
  }
  interface FeatureNames {
    securityAlerts: {
      mails: 'newDevice' | 'loginCopied' | 'failedLogins' | 'failedCodes';
      texts: keyof typeof en;
    };
  }
}
