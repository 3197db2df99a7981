import type { GenericUser } from '../../index.js';
import type { Language } from '../texts/translate.js';

export type MailKind =
  | 'verifyEmail'
  | 'resetPassword'
  | 'alreadyRegistered'
  | 'passwordChanged'
  | 'twoFactorEnabled'
  | 'twoFactorDisabled'
  | 'recoveryCodesGenerated'
  | 'recoveryCodeUsed';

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

export interface MailContext extends Language {
  kind: MailKind;
  user: GenericUser;
  /** Where the mail's button leads, if it has one. */
  url: string | undefined;
}
