import type { SocialOptions } from '../../../social/index.js';

export interface SocialLoginOptions extends Omit<SocialOptions, 'callbackUrl'> {
  /**
   * Links an unknown identity to the account that has its address, if both sides have verified that address.
   * A list allows it for those providers only. Needs `emailVerification`. Default `false`.
   */
  linkByEmail?: boolean | readonly string[];
  /** Default: `/auth/<name>/callback` at `appUrl`. */
  callbackUrl?: SocialOptions['callbackUrl'];
}
