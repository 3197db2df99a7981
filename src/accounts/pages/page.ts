import type { GenericUser, LoginInfo } from '../../index.js';
import type { PathName } from '../config/paths.js';
import type { Language } from '../texts/translate.js';
import type { Html } from './html.js';

export interface FieldOptions {
  name: string;
  /** A text, or a key of `texts`. So is `hint`. */
  label: string;
  hint?: string;
  /** An input's type, such as `'tel'` or `'checkbox'`. Default `'text'`. */
  type?: string;
  autocomplete?: string;
  inputMode?: string;
  /** Default `true`. */
  required?: boolean;
  /** Default at sign-up: 255. */
  maxLength?: number;
  /** Shown until something has been typed. */
  value?: string;
}

export interface TwoFactorSetup {
  /** The QR code. */
  svg: string;
  /** What the QR code holds: `otpauth://…`. */
  url: string;
  secretKey: string;
}

/** What each page is given as `page.data`. */
export interface PageData {
  login: { username: FieldOptions };
  register: { fields: FieldOptions[]; minLength: number };
  forgotPassword: object;
  resetPassword: { token: string; email: string; minLength: number };
  verifyEmail: { email: string };
  confirmEmail: { token: string; email: string };
  linkExpired: { retryUrl: string };
  confirmPassword: { username: string };
  changePassword: { username: string; minLength: number };
  devices: { devices: LoginInfo[]; username: string };
  twoFactor: {
    enabled: boolean;
    recoveryCodesLeft: number;
    recoveryCodes: string[];
    setup: TwoFactorSetup | null;
  };
  twoFactorChallenge: object;
  error: { message: string };
}

export type PageName = keyof PageData;

export interface Page<N extends PageName = PageName> extends Language {
  name: N;
  data: PageData[N];
  title: string;
  appName: string;
  logo: string | undefined;
  homeUrl: string;
  stylesheetUrl: string;
  /** Set on the pages that need a login. */
  user: GenericUser | null;
  /** What was typed into a refused form, without passwords and codes. */
  values: Record<string, string>;
  errors: Record<string, string[]>;
  /** With the global prefix. `last` is a token or an id to append. */
  url(path: PathName, last?: string): string;
  /** Whether the feature behind that path is on. */
  has(path: PathName): boolean;
  /** A form with the hidden fields that its method and `csrf.token` need. */
  form(action: string, content: Html, method?: 'POST' | 'PUT' | 'DELETE'): Html;
  /** A labelled input with its value and its error. */
  field(options: FieldOptions): Html;
}

/** `standard` is what we would have shown. The title and the messages come above either. */
export type PageTemplates = { [N in PageName]?: (page: Page<N>, standard: Html) => Html | Promise<Html> };

/** Gives the whole document. */
export type Layout = (page: Page, content: Html) => Html | Promise<Html>;

/** @internal A page to show, not yet rendered. */
export interface View {
  name: PageName;
  data: PageData[PageName];
  template(page: Page): Html;
}

/** @internal */
export function view<N extends PageName>(
  name: N,
  template: (page: Page<N>) => Html,
  data: PageData[N],
): View {
  return { name, data, template: template as View['template'] };
}
