export { Suspensions, type Suspension } from '../index.js';
export { AccountsModule } from './accounts.module.js';

export type { PageData } from './contract.js';
export type { Action, ActionContext, ActionHandler, Reply } from './core/definition/action.js';
export type { Mail, MailContext, MailTransport } from './core/definition/mail.js';
export { html, trustedHtml, type Html, type HtmlValue } from './core/definition/html.js';
export type { FieldOptions, Layout, ListPart, Page, PageTemplates } from './core/definition/page.js';
export type {
  AccountsErrorCode,
  ActionName,
  MailKind,
  PageName,
  PathName,
  Texts,
} from './core/definition/registry.js';
export type {
  AccountsModuleAsyncOptions,
  AccountsModuleOptions,
  AccountsOptions,
  FieldErrors,
  MailOptions,
  PasswordOptions,
  ThemeOptions,
} from './core/definition/options.js';
export { AccountsException, FormException } from './core/definition/errors.js';

// Each feature's index.ts has its public names, and adds its option, paths and pages to the types above.
export * from './features/activity/index.js';
export * from './features/api-tokens/index.js';
export * from './features/breeze/index.js';
export * from './features/confirmation-code/index.js';
export * from './features/confirmation/index.js';
export * from './features/deletion/index.js';
export * from './features/device-login/index.js';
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
export * from './features/state/index.js';
export * from './features/tokens/index.js';
export * from './features/two-factor/index.js';
