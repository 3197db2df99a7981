import { Module, type DynamicModule } from '@nestjs/common';
import { assemble } from './core/assemble.js';
import type { AccountsModuleAsyncOptions, AccountsModuleOptions } from './core/definition/options.js';
import { activity } from './features/activity/activity.feature.js';
import { apiTokens } from './features/api-tokens/api-tokens.feature.js';
import { breeze } from './features/breeze/breeze.feature.js';
import { confirmationCode } from './features/confirmation-code/confirmation-code.feature.js';
import { confirmation } from './features/confirmation/confirmation.feature.js';
import { deletion } from './features/deletion/deletion.feature.js';
import { deviceLogin } from './features/device-login/device-login.feature.js';
import { devices } from './features/devices/devices.feature.js';
import { emailVerification } from './features/email-verification/email-verification.feature.js';
import { impersonation } from './features/impersonation/impersonation.feature.js';
import { login } from './features/login/login.feature.js';
import { magicLink } from './features/magic-link/magic-link.feature.js';
import { passkeys } from './features/passkeys/passkeys.feature.js';
import { passwordChange } from './features/password-change/password-change.feature.js';
import { passwordReset } from './features/password-reset/password-reset.feature.js';
import { profile } from './features/profile/profile.feature.js';
import { registration } from './features/registration/registration.feature.js';
import { securityAlerts } from './features/security-alerts/security-alerts.feature.js';
import { securityOverview } from './features/security-overview/security-overview.feature.js';
import { social } from './features/social/social.feature.js';
import { state } from './features/state/state.feature.js';
import { tokens } from './features/tokens/tokens.feature.js';
import { twoFactor } from './features/two-factor/two-factor.feature.js';

/** @internal Tabs, and what features show in a slot, appear in this order. */
export const FEATURES = [
  impersonation,
  confirmation,
  login,
  registration,
  profile,
  securityOverview,
  passwordChange,
  passwordReset,
  emailVerification,
  twoFactor,
  passkeys,
  magicLink,
  social,
  confirmationCode,
  devices,
  activity,
  securityAlerts,
  apiTokens,
  deletion,
  tokens,
  deviceLogin,
  breeze,
  state,
];

/** Ready-made routes, pages and mails for the users of one guard. */
@Module({})
export class AccountsModule {
  static forRoot(options: AccountsModuleOptions = {}): DynamicModule {
    return AccountsModule.forRootAsync({ ...options, useFactory: () => ({}) });
  }

  static forRootAsync(options: AccountsModuleAsyncOptions): DynamicModule {
    return { module: AccountsModule, ...assemble(FEATURES, options) };
  }
}
