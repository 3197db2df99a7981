export { AccountsModule } from './accounts.module.js';
export type {
  AccountsModuleAsyncOptions,
  AccountsModuleOptions,
  AccountsOptions,
  FieldErrors,
  MailOptions,
  NewUser,
  PasswordOptions,
  Registration,
  RegistrationOptions,
  ThemeOptions,
} from './config/options.js';
export type { PathName } from './config/paths.js';

export { PasswordConfirmedGuard } from './confirmation/password-confirmed.guard.js';
export { VerifiedGuard } from './verification/verified.guard.js';

export { PasswordReset } from './reset/password-reset.js';
export { TwoFactor } from './two-factor/two-factor.js';
export { EmailVerification } from './verification/email-verification.js';

export type { Action, ActionContext, ActionHandler, ActionName, Reply } from './http/action.js';
export type { Mail, MailContext, MailKind, MailTransport } from './mail/mail.js';
export { html, trustedHtml, type Html, type HtmlValue } from './pages/html.js';
export type { FieldOptions, Layout, Page, PageData, PageName, PageTemplates } from './pages/page.js';
export { AccountsException, FormException, type AccountsErrorCode } from './support/errors.js';
export type { Texts } from './texts/en.js';
