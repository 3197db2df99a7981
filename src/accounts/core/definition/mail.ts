import type { GenericUser } from '../../../index.js';
import type { MailKind } from './registry.js';
import type { Language } from './translate.js';

export interface Mail {
  from: string | { name: string; address: string };
  to: string;
  subject: string;
  text: string;
  html: string;
}

/** A nodemailer transporter is one. */
export interface MailTransport {
  sendMail(mail: Mail): unknown;
}

export interface MailContext<U extends object = GenericUser> extends Language {
  kind: MailKind;
  user: U;
  /** Where the mail's button leads, if it has one. */
  url: string | undefined;
  /** The code to type, if the mail has one. */
  code?: string;
}

/** @internal What a feature puts into a mail, beside the texts `mail.<kind>.*`. */
export interface MailDetails {
  /** Where the button leads. */
  url?: string;
  /** A code to type. */
  code?: string;
  /** Set for a link or a code that works once. */
  lifetime?: number;
  /** Filled into the texts. Never what a visitor typed. */
  values?: Record<string, string | number>;
  /** It is no notice of a change, so it gives no advice unless it has a `note` of its own. */
  isAskedFor?: boolean;
  /** Only the app can cause it, and the user is locked out without it. So no limit holds it back. */
  isOwed?: boolean;
  /** Default: the user's address. */
  to?: string;
  /** For a notice: whether the recipient has shown that they read this mailbox. Default: whether the account is proved by now. */
  isProved?: boolean;
}
