export { AccountsModule } from './accounts.module.js';

export type { Action, ActionContext, ActionHandler, Reply } from './core/http/action.js';
export type { Mail, MailContext, MailTransport } from './core/mail/mail.js';
export { html, trustedHtml, type Html, type HtmlValue } from './core/pages/html.js';
export type { FieldOptions, Layout, ListPart, Page, PageTemplates } from './core/pages/page.js';
export type {
  AccountsErrorCode,
  ActionName,
  MailKind,
  PageData,
  PageName,
  PathName,
} from './core/registry.js';
export type {
  AccountsModuleAsyncOptions,
  AccountsModuleOptions,
  AccountsOptions,
  FieldErrors,
  MailOptions,
  PasswordOptions,
  ThemeOptions,
} from './core/settings/options.js';
export type { Texts } from './core/texts/public-texts.js';
export { AccountsException, FormException } from './core/support/errors.js';

// Each feature's index.ts has its public names, and adds its option, paths and pages to the types above.
export * from './features/activity/index.js';
export * from './features/api-tokens/index.js';
export * from './features/breeze/index.js';
export * from './features/confirmation-code/index.js';
export * from './features/confirmation/index.js';
export * from './features/deletion/index.js';
export * from './features/devices/index.js';
export * from './features/email-verification/index.js';
export * from './features/impersonation/index.js';
export * from './features/login/index.js';
export * from './features/magic-link/index.js';
export * from './features/passkeys/index.js';
export * from './features/password-change/index.js';
export * from './features/password-reset/index.js';
export * from './features/profile/index.js';
export * from './features/registration/index.js';
export * from './features/security-alerts/index.js';
export * from './features/security-overview/index.js';
export * from './features/social/index.js';
export * from './features/tokens/index.js';
export * from './features/two-factor/index.js';
