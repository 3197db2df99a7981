import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { AuthRequest, Duration, GenericUser, LimitOptions, UserCallback } from '../../../index.js';
import type { Action, ActionHandler } from './action.js';
import type { Mail, MailContext, MailTransport } from './mail.js';
import type { Layout, PageTemplates } from './page.js';
import type { ActionName, FeatureOptions, LimitName, LinkName, PathName, SomeTexts } from './registry.js';

/** A message, or a key of `texts`, by field name. */
export type FieldErrors = Record<string, string | undefined>;

export interface MailOptions {
  transport: MailTransport;
  from: string | { name: string; address: string };
  /** Gives the mail to send in place of ours. */
  compose?: UserCallback<(mail: Mail, context: MailContext) => Mail | Promise<Mail>>;
  /** How long `sendMail` may take before it counts as failed. Default 30 seconds. */
  timeout?: Duration;
  /** For a host that freezes the process after the answer. Is given each mail's first try, which never rejects. */
  waitUntil?(sending: Promise<void>): unknown;
}

export interface PasswordOptions {
  /** In code points. Default 8; NIST asks for 15 where the password is the only factor. */
  minLength?: number;
  /** Words that no password may contain, such as the product's name. */
  banned?: readonly string[];
  /** Admits common passwords, and a `minLength` under 8, for an app whose clients expect that. Start-up warns of it. */
  allowWeak?: boolean;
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

export type LinkMaker = (link: { token: string; email: string; tenant?: string }) => string;

export interface AccountsOptions extends FeatureOptions {
  /** The only source of links in mails, such as `'https://app.example'`. A function gives each tenant's. */
  appUrl?: string | ((tenant: string) => string | null | undefined);
  /** Shown in pages, mails and authenticator apps. Default: the host of `appUrl`. */
  appName?: string;
  mail?: MailOptions;
  /** A session guard. Default: the one that `SessionAuthGuard` uses. */
  guard?: string;
  /** The column to log in by, and the name of its field. Default `'email'`. */
  username?: string;
  /** Default `'email'`. */
  emailColumn?: string;

  passwords?: PasswordOptions;
  /** How long a confirmed password counts. Default 15 minutes. */
  confirmationTimeout?: Duration;
  throttle?: Partial<Record<LimitName, LimitOptions>>;
  /** The same as on `AuthModule`: it lets `Suspensions` keep a user out. */
  suspension?: boolean;

  /** `false` leaves only the services, for an app that keeps its own controllers. */
  routes?: boolean;
  /** For an app that has enabled Nest's versioning: `'1'` gives `/v1/login`. Default: the routes have no version. */
  version?: string;
  /** Gives the URL of a mailed link, for a front end with pages of its own. */
  links?: Partial<Record<LinkName, LinkMaker>>;
  paths?: Partial<Record<PathName, string>>;
  /** By language: texts to replace, texts of your own, or a whole new language. */
  texts?: Record<string, SomeTexts & Record<string, string>>;
  /** Default: the browser's language. `user` is given for a mail. */
  locale?:
    | string
    | UserCallback<(request: AuthRequest | undefined, user: GenericUser | undefined) => string | undefined>;
  theme?: ThemeOptions;
  layout?: UserCallback<Layout>;
  /** Templates to use in place of ours, or `false` for JSON only. */
  pages?: PageTemplates | false;
  actions?: Partial<Record<ActionName, UserCallback<Action> | Type<ActionHandler>>>;
}

/** Only its name is typed here, since the type of a feature in turn needs that of these options. */
type AppFeature = { name: string };

export interface AccountsModuleOptions extends AccountsOptions {
  /** Modules whose exports the classes in these options inject. */
  imports?: ModuleMetadata['imports'];
  /** Features of the app's own, or of other packages, each made by `defineFeature()`. */
  features?: AppFeature[];
}

/** A feature's option, or `true` if the factory gives it. */
type EarlyFeatureOptions = { [Name in keyof FeatureOptions]?: FeatureOptions[Name] | true };

/** What decides the routes (features, `paths`, `routes`, `version`, `pages: false`) must stand here, not come from the factory. */
export interface AccountsModuleAsyncOptions
  extends Omit<AccountsModuleOptions, keyof FeatureOptions>, EarlyFeatureOptions {
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<AccountsOptions>['useFactory'];
}
