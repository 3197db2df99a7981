// Written by `npm run client`, from the descriptions of the server's routes.

/**
 * By key in `paths`: the path, and then its routes. Each has the HTTP method, the client's method unless that is
 * named as the key, and what follows the path. It is terse, since it is a fifth of the client's size.
 */
export const ROUTES = {
  login: '/login,POST',
  logout: '/logout,POST',
  confirmPassword: '/user/confirm-password,POST',
  confirmedPasswordStatus: '/user/confirmed-password-status,GET',
  register: '/register,POST',
  profile: '/user/profile-information,GET,PUT updateProfile',
  changeEmail: '/email/change,POST,DELETE cancelEmailChange',
  password: '/user/password,PUT changePassword',
  forgotPassword: '/forgot-password,POST sendResetLink',
  resetPassword: '/reset-password,POST',
  verifyEmail: '/email/verify,GET verificationStatus,POST,POST renewVerificationLink /:token/renew',
  verificationNotification: '/email/verification-notification,POST sendVerificationLink',
  twoFactor: '/user/two-factor-authentication,GET,POST enableTwoFactor,DELETE disableTwoFactor',
  confirmTwoFactor: '/user/confirmed-two-factor-authentication,POST',
  twoFactorQrCode: '/user/two-factor-qr-code,GET',
  twoFactorSecretKey: '/user/two-factor-secret-key,GET',
  recoveryCodes: '/user/two-factor-recovery-codes,GET,POST generateRecoveryCodes',
  twoFactorChallenge: '/two-factor-challenge,POST passChallenge',
  passkeys: '/user/passkeys,GET,POST addPasskey,PUT renamePasskey /:id,DELETE removePasskey /:id',
  passkeyOptions: '/user/passkeys/options,GET',
  passkeyLogin: '/passkeys/login,POST loginWithPasskey',
  passkeyLoginOptions: '/passkeys/login/options,GET',
  passkeyConfirm: '/passkeys/confirm,POST confirmWithPasskey',
  passkeyConfirmOptions: '/passkeys/confirm/options,GET',
  passkeyChallenge: '/passkeys/challenge,POST passChallengeWithPasskey',
  passkeyChallengeOptions: '/passkeys/challenge/options,GET',
  magicLink: '/login/link,POST sendLoginLink,POST loginWithLink /:token',
  loginCode: '/login/code,POST loginWithCode',
  social:
    '/auth,POST relayCallback /:name/callback,GET identityNonce /:name/nonce,POST loginWithIdentity /:name/token,POST confirmWithIdentity /:name/confirm',
  identities: '/user/identities,GET,POST linkIdentity,DELETE unlinkIdentity /:id',
  identitySignUp: '/register/identity,GET pendingSignUp,POST registerWithIdentity',
  confirmationCode: '/user/confirm-code,POST confirmCode',
  sendConfirmationCode: '/user/confirm-code/send,POST',
  devices: '/user/devices,GET,DELETE revokeDevice /:id,DELETE logoutOtherDevices',
  activity: '/user/activity,GET',
  apiTokens: '/user/api-tokens,GET,POST createApiToken,DELETE revokeApiToken /:id',
  user: '/user,DELETE deleteAccount',
  token: '/token,POST grantToken,DELETE revokeToken',
  refreshToken: '/token/refresh,POST',
  state: '/user/state,GET',
};
