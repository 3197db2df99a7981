import type { PasskeyInfo } from './passkeys.js';
import type { en } from './texts.js';

export { Passkeys, type PasskeyInfo } from './passkeys.js';

export interface PasskeyOptions {
  /** The domain that passkeys belong to. Default: the host of `appUrl`. Changing it makes all earlier ones useless. */
  rpId?: string;
  /** Where else than at `appUrl` they may be used, such as `'https://admin.app.example'`. */
  origins?: string[];
}

declare module '../../contract.js' {
  interface FeatureOptions {
    /** Needs `appUrl`, and the package `@simplewebauthn/server`. */
    passkeys?: boolean | PasskeyOptions;
  }
  interface PageData {
    /** `caution` tells a user without a password what else they can log in with. */
    passkeys: { passkeys: PasskeyInfo[]; caution?: string };
  }
  interface FeatureNames {
    passkeys: {
      paths:
        | 'passkeys'
        | 'passkeyOptions'
        | 'passkeyLogin'
        | 'passkeyLoginOptions'
        | 'passkeyConfirm'
        | 'passkeyConfirmOptions'
        | 'passkeyChallenge'
        | 'passkeyChallengeOptions'
        | 'passkeyScript';
      actions:
        | 'addPasskey'
        | 'renamePasskey'
        | 'removePasskey'
        | 'loginWithPasskey'
        | 'confirmWithPasskey'
        | 'passChallengeWithPasskey';
      mails: 'passkeyAdded' | 'passkeyRemoved' | 'passkeysKept';
      limits: 'passkeyAttempts';
      errors: 'invalid_passkey' | 'unknown_passkey';
      texts: keyof typeof en;
    };
  }
}
