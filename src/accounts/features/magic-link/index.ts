import type { Duration } from '../../../index.js';
import type { en } from './texts.js';

export { MagicLink } from './magic-link.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Logs in by a mail that has a link and a code. They last 10 minutes by default. */
    magicLink?: boolean | { lifetime?: Duration };
  }
  interface PageData {
    requestLoginLink: object;
    loginCode: { email: string; remember: boolean };
    /** `askedHere` is `false` in a browser other than the one that asked for the link. */
    loginLink: { token: string; email: string; askedHere: boolean };
  }
  interface FeatureNames {
    magicLink: {
      paths: 'magicLink' | 'loginCode';
      actions: 'sendLoginLink' | 'loginWithLink' | 'loginWithCode';
      mails: 'magicLink';
      links: 'magicLink';
      texts: keyof typeof en;
    };
  }
}
