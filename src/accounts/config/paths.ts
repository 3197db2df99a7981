/** Fortify's paths, and ours where it has none. */
export const PATHS = {
  login: '/login',
  logout: '/logout',
  register: '/register',
  forgotPassword: '/forgot-password',
  resetPassword: '/reset-password',
  verifyEmail: '/email/verify',
  verificationNotification: '/email/verification-notification',
  confirmPassword: '/user/confirm-password',
  confirmedPasswordStatus: '/user/confirmed-password-status',
  password: '/user/password',
  devices: '/user/devices',
  twoFactor: '/user/two-factor-authentication',
  confirmTwoFactor: '/user/confirmed-two-factor-authentication',
  twoFactorQrCode: '/user/two-factor-qr-code',
  twoFactorSecretKey: '/user/two-factor-secret-key',
  recoveryCodes: '/user/two-factor-recovery-codes',
  twoFactorChallenge: '/two-factor-challenge',
  stylesheet: '/accounts.css',
};

export type PathName = keyof typeof PATHS;
