import type { GenericUser } from '../contracts/user-provider.js';

/** The columns in which other frameworks keep a user's secrets. */
const NAMES = [
  // Laravel: Fortify, Filament and google2fa
  'two_factor_secret two_factor_recovery_codes app_authentication_secret app_authentication_recovery_codes google2fa_secret',
  // Devise and its extensions
  'encrypted_password password_salt reset_password_token confirmation_token unlock_token invitation_token',
  'authentication_token otp_secret encrypted_otp_secret otp_backup_codes',
  // Rails and Authlogic
  'password_digest remember_digest reset_digest activation_digest persistence_token perishable_token single_access_token',
  // WordPress, ASP.NET Identity, Yii and Flask-Security
  'user_activation_key security_stamp auth_key password_reset_token verification_token',
  'tf_totp_secret us_totp_secrets mf_recovery_codes',
];

const fold = (name: string) => name.replaceAll('_', '').toLowerCase();
const FOLDED = new Set(NAMES.flatMap((line) => fold(line).split(' ')));

/** In snake case, camel case or Pascal case. */
export function isForeignSecret(name: string): boolean {
  return FOLDED.has(fold(name));
}

/**
 * Keeps a property out of JSON, copies and logs. It stays readable by name: the app's own code may test it, and
 * `if (user.two_factor_secret)` would let everybody in if it were gone.
 */
export function conceal(holder: GenericUser, property: string): void {
  if (Object.hasOwn(holder, property)) Object.defineProperty(holder, property, { enumerable: false });
}
