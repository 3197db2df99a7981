import type { Texts as AnyTexts } from '../registry.js';

/** The keys of the first release, by what comes before their first dot. This list never changes. */
interface FirstKeys {
  field:
    | 'email'
    | 'username'
    | 'password'
    | 'currentPassword'
    | 'newPassword'
    | 'passwordConfirmation'
    | 'passwordHint'
    | 'remember'
    | 'code'
    | 'recoveryCode';
  nav: 'label' | 'password' | 'twoFactor' | 'devices' | 'logout' | 'login' | 'home';
  login: 'title' | 'submit' | 'forgot' | 'noAccount' | 'register';
  register: 'title' | 'submit' | 'hasAccount';
  forgotPassword: 'title' | 'intro' | 'submit';
  resetPassword: 'title' | 'intro' | 'submit';
  verifyEmail: 'title' | 'intro' | 'submit';
  confirmEmail: 'title' | 'intro' | 'submit';
  linkExpired: 'title' | 'intro' | 'submit';
  confirmPassword: 'title' | 'intro' | 'submit';
  changePassword: 'title' | 'intro' | 'submit';
  devices:
    'title' | 'intro' | 'name' | 'unknown' | 'current' | 'lastSeen' | 'logout' | 'othersTitle' | 'others';
  twoFactor:
    | 'title'
    | 'off'
    | 'on'
    | 'offIntro'
    | 'onIntro'
    | 'enable'
    | 'disable'
    | 'cancel'
    | 'scan'
    | 'qrCode'
    | 'key'
    | 'confirm'
    | 'codes'
    | 'codesSave'
    | 'codesLeft'
    | 'newCodes'
    | 'devices';
  twoFactorChallenge: 'title' | 'intro' | 'submit' | 'recovery' | 'recoverySubmit';
  notice:
    | 'checkInbox'
    | 'registered'
    | 'resetSent'
    | 'passwordReset'
    | 'verificationSent'
    | 'verified'
    | 'passwordChanged'
    | 'deviceRevoked'
    | 'othersRevoked'
    | 'twoFactorEnabled'
    | 'twoFactorDisabled'
    | 'newCodes'
    | 'challengeExpired';
  error:
    | 'title'
    | 'required'
    | 'invalid'
    | 'tooLong'
    | 'email'
    | 'taken'
    | 'credentials'
    | 'wrongPassword'
    | 'passwordShort'
    | 'passwordCommon'
    | 'passwordGuessable'
    | 'passwordMismatch'
    | 'link'
    | 'linkAddress'
    | 'code'
    | 'device'
    | 'throttled'
    | 'forged'
    | 'unavailable';
  mail:
    | 'linkLifetime'
    | 'notYou'
    | 'verifyEmail.subject'
    | 'verifyEmail.body'
    | 'verifyEmail.action'
    | 'resetPassword.subject'
    | 'resetPassword.body'
    | 'resetPassword.action'
    | 'alreadyRegistered.subject'
    | 'alreadyRegistered.body'
    | 'alreadyRegistered.action'
    | 'passwordChanged.subject'
    | 'passwordChanged.body'
    | 'twoFactorEnabled.subject'
    | 'twoFactorEnabled.body'
    | 'twoFactorDisabled.subject'
    | 'twoFactorDisabled.body'
    | 'recoveryCodesGenerated.subject'
    | 'recoveryCodesGenerated.body'
    | 'recoveryCodeUsed.subject'
    | 'recoveryCodeUsed.body';
}

type FirstKey = { [Group in keyof FirstKeys]: `${Group}.${FirstKeys[Group]}` }[keyof FirstKeys];

/** A language's texts. Those added since the first release are optional, so that a new one breaks no translation. */
export type Texts = AnyTexts & Record<FirstKey, string>;
