import type { GenericUser, UserCallback } from '../../../index.js';
import type { FortifyOptions } from './fortify.js';
import type { en } from './texts.js';
import type { TwoFactorSetup } from './totp.js';

export type { FortifyOptions } from './fortify.js';
export { AllowWithoutTwoFactor } from './requirement.js';
export { TwoFactorChallenge } from './two-factor-challenge.js';
export { TwoFactorEnrolment } from './two-factor-enrolment.js';
export { TwoFactor } from './two-factor.js';

export interface TwoFactorOptions {
  required?: UserCallback<(user: GenericUser) => boolean | Promise<boolean>>;
  /** Takes over the second factors and recovery codes that Laravel Fortify keeps in the users table. */
  fortify?: FortifyOptions;
}

declare module '../../contract.js' {
  interface FeatureOptions {
    /** A user for whom `required` is true can do nothing but set a factor up, and cannot turn it off. */
    twoFactor?: boolean | TwoFactorOptions;
  }
  interface PageData {
    twoFactor: {
      enabled: boolean;
      /** We always set it. It is optional only for apps that build this page's data themselves. */
      required?: boolean;
      /** Set while the page asks whether to void the present recovery codes. */
      asksToReplaceCodes?: boolean;
      recoveryCodesLeft: number;
      recoveryCodes: string[];
      setup: TwoFactorSetup | null;
    };
    twoFactorChallenge: object;
  }
  interface FeatureNames {
    twoFactor: {
      paths:
        | 'twoFactor'
        | 'confirmTwoFactor'
        | 'twoFactorQrCode'
        | 'twoFactorSecretKey'
        | 'recoveryCodes'
        | 'twoFactorChallenge';
      actions:
        | 'enableTwoFactor'
        | 'confirmTwoFactor'
        | 'disableTwoFactor'
        | 'generateRecoveryCodes'
        | 'passChallenge';
      mails: 'twoFactorEnabled' | 'twoFactorDisabled' | 'recoveryCodesGenerated' | 'recoveryCodeUsed';
      limits: 'codes' | 'codesPerDay';
      errors:
        'two_factor_required' | 'two_factor_compulsory' | 'two_factor_not_pending' | 'challenge_expired';
      slots: 'securityAdvice' | 'waysToPassChallenge';
      texts: keyof typeof en;
      requiredTexts:
        | 'field.recoveryCode'
        | 'nav.twoFactor'
        | 'twoFactor.title'
        | 'twoFactor.off'
        | 'twoFactor.on'
        | 'twoFactor.offIntro'
        | 'twoFactor.onIntro'
        | 'twoFactor.enable'
        | 'twoFactor.disable'
        | 'twoFactor.cancel'
        | 'twoFactor.scan'
        | 'twoFactor.qrCode'
        | 'twoFactor.key'
        | 'twoFactor.confirm'
        | 'twoFactor.codes'
        | 'twoFactor.codesSave'
        | 'twoFactor.codesLeft'
        | 'twoFactor.newCodes'
        | 'twoFactorChallenge.title'
        | 'twoFactorChallenge.intro'
        | 'twoFactorChallenge.submit'
        | 'twoFactorChallenge.recovery'
        | 'twoFactorChallenge.recoverySubmit'
        | 'notice.twoFactorEnabled'
        | 'notice.twoFactorDisabled'
        | 'notice.newCodes'
        | 'notice.challengeExpired'
        | 'mail.twoFactorEnabled.subject'
        | 'mail.twoFactorEnabled.body'
        | 'mail.twoFactorDisabled.subject'
        | 'mail.twoFactorDisabled.body'
        | 'mail.recoveryCodesGenerated.subject'
        | 'mail.recoveryCodesGenerated.body'
        | 'mail.recoveryCodeUsed.subject'
        | 'mail.recoveryCodeUsed.body';
    };
  }
}
