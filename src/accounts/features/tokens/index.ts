import type { en } from './texts.js';

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Serves clients that have no cookies, with the pairs of this jwtGuard. */
    tokens?: { guard: string } | false;
  }
  interface FeatureNames {
    tokens: {
      paths: 'token' | 'refreshToken';
      actions: 'grantToken' | 'refreshToken' | 'revokeToken';
      errors: 'invalid_grant';
      texts: keyof typeof en;
    };
  }
}
