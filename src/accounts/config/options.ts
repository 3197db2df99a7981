import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { AuthRequest, Duration, GenericUser, LimitOptions } from '../../index.js';
import type { Action, ActionHandler, ActionName } from '../http/action.js';
import type { Mail, MailContext, MailTransport } from '../mail/mail.js';
import type { FieldOptions, Layout, PageTemplates } from '../pages/page.js';
import type { Texts } from '../texts/en.js';
import type { PathName } from './paths.js';

export interface NewUser {
  /** Trimmed and in lower case. */
  email: string;
  /** Store it as it is. */
  passwordHash: string;
  /** The form's other values, as text: those of `fields` if it is set, else all that were sent. */
  input: Record<string, string>;
}

/** A message, or a key of `texts`, by field name. */
export type FieldErrors = Record<string, string | undefined>;

export interface Registration {
  /** Stores the user. A duplicate-key error counts as "already taken". */
  create(user: NewUser): unknown;
  /** Runs for every sign-up, whether or not the address has an account. */
  validate?(input: Record<string, string>): FieldErrors | void | Promise<FieldErrors | void>;
  /** More fields for the form. */
  fields?: readonly FieldOptions[];
}

export interface RegistrationOptions extends Omit<Registration, 'create'> {
  create: Registration['create'] | Type<Registration>;
}

export interface MailOptions {
  transport: MailTransport;
  from: string | { name: string; address: string };
  /** Gives the mail to send in place of ours. */
  compose?(mail: Mail, context: MailContext): Mail | Promise<Mail>;
}

export interface PasswordOptions {
  /** In code points. Default 8; NIST asks for 15 where the password is the only factor. */
  minLength?: number;
  /** Words that no password may contain, such as the product's name. */
  banned?: readonly string[];
  /** One more rule, such as a look-up of breached passwords. Gives the message to refuse with. */
  check?: (password: string) => string | undefined | Promise<string | undefined>;
}

export interface ThemeOptions {
  /** A colour such as `'#0f766e'`. */
  accent?: string;
  /** Default: `accent`, lightened. */
  darkAccent?: string;
  /** The URL of an image to show beside the app's name. */
  logo?: string;
  /** Appended to the stylesheet. */
  css?: string;
}

export type LimitName = 'signUps' | 'mailRequests' | 'mails' | 'codes' | 'codesPerDay';

export interface AccountsOptions {
  /** The only source of links in mails, such as `'https://app.example'`. */
  appUrl?: string;
  /** Shown in pages, mails and authenticator apps. Default: the host of `appUrl`. */
  appName?: string;
  mail?: MailOptions;
  /** A session guard. Default: the one that `SessionAuthGuard` uses. */
  guard?: string;
  /** The column to log in by, and the name of its field. Default `'email'`. */
  username?: string;
  /** Default `'email'`. */
  emailColumn?: string;

  /** `false` leaves login and logout to the app's own controller. Default `true`. */
  login?: boolean;
  /** Default `true`. */
  passwordChange?: boolean;
  /** Default `true`. */
  devices?: boolean;
  registration?: RegistrationOptions | Type<Registration> | false;
  /** A link lasts 60 minutes by default. */
  passwordReset?: boolean | { lifetime?: Duration };
  /** A link lasts 60 minutes by default. `column` is found as `email_verified_at`, and may be missing. */
  emailVerification?: boolean | { lifetime?: Duration; column?: string };
  twoFactor?: boolean;

  passwords?: PasswordOptions;
  /** How long a confirmed password counts. Default 15 minutes. */
  confirmationTimeout?: Duration;
  throttle?: Partial<Record<LimitName, LimitOptions>>;

  paths?: Partial<Record<PathName, string>>;
  /** By language: texts to replace, texts of your own, or a whole new language. */
  texts?: Record<string, Partial<Texts> & Record<string, string>>;
  /** Default: the browser's language. `user` is given for a mail. */
  locale?: string | ((request: AuthRequest | undefined, user: GenericUser | undefined) => string | undefined);
  theme?: ThemeOptions;
  layout?: Layout;
  /** Templates to use in place of ours, or `false` for JSON only. */
  pages?: PageTemplates | false;
  actions?: Partial<Record<ActionName, Action | Type<ActionHandler>>>;
}

export interface AccountsModuleOptions extends AccountsOptions {
  /** Modules whose exports the classes in `registration` and `actions` inject. */
  imports?: ModuleMetadata['imports'];
}

/** What decides the routes (features, `paths`, `pages: false`) must stand here, not come from the factory. */
export interface AccountsModuleAsyncOptions extends Omit<AccountsModuleOptions, 'registration'> {
  /** `true` if the factory gives it. */
  registration?: AccountsOptions['registration'] | true;
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<AccountsOptions>['useFactory'];
}
