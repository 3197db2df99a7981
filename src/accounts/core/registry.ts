// Each feature adds to these three interfaces from its own index.ts, so the app's options are fully typed
// although core/ knows no feature.
import type { en } from './texts/texts.js';

/** The option that turns each feature on. */
export interface FeatureOptions {}

/** What each page is given as `page.data`. */
export interface PageData {
  linkExpired: { retryUrl: string };
  /** A mailed link has worked, in a browser where the user `username` is logged in, whose link it was not. */
  linkUsed: { message: string; username: string };
  /** `retryUrl` is the page of the form that failed. */
  error: { message: string; retryUrl?: string };
}

/** The names that each feature brings, under the name of its option. */
export interface FeatureNames {
  core: {
    paths: 'login' | 'logout' | 'confirmPassword' | 'stylesheet' | 'pageScript';
    texts: keyof typeof en;
    mails: 'passwordChanged' | 'passwordRemoved';
    limits: 'mailRequests' | 'mails';
    errors:
      | 'not_revocable'
      | 'method_not_allowed'
      | 'account_changed'
      | 'input_too_large'
      | 'validation_failed'
      | 'wrong_password'
      | 'invalid_link'
      | 'invalid_code'
      | 'last_way_in'
      | 'password_confirmation_required'
      | 'too_many_attempts';
  };
}

/** The names of one kind that these features bring. */
export type NamesOf<
  Kind extends string,
  F extends keyof FeatureNames = keyof FeatureNames,
> = F extends unknown
  ? FeatureNames[F] extends Record<Kind, infer Name extends string>
    ? Name
    : never
  : never;

export type PathName = NamesOf<'paths'>;
export type PageName = keyof PageData;
/** The routes that change something. */
export type ActionName = NamesOf<'actions'>;
export type MailKind = NamesOf<'mails'>;
/** The paths that a mail links to with a token. */
export type LinkName = NamesOf<'links'>;
export type LimitName = NamesOf<'limits'>;
export type AccountsErrorCode = NamesOf<'errors'>;
/** A language's texts. What it leaves out is said in English, so a new text never breaks a translation. */
export type Texts = { [Key in NamesOf<'texts'>]?: string };
