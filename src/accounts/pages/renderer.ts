import { Injectable } from '@nestjs/common';
import { AuthService, type GenericUser } from '../../index.js';
import { known } from '../config/checks.js';
import { Settings } from '../config/settings.js';
import { Urls } from '../http/urls.js';
import { sha256 } from '../support/secrets.js';
import type { Language } from '../texts/translate.js';
import { field, form } from './forms.js';
import { html } from './html.js';
import { standardLayout } from './layout.js';
import type { Layout, Page, PageName, View } from './page.js';
import { stylesheet } from './stylesheet.js';

const PAGES: PageName[] = [
  'login',
  'register',
  'forgotPassword',
  'resetPassword',
  'verifyEmail',
  'confirmEmail',
  'linkExpired',
  'confirmPassword',
  'changePassword',
  'devices',
  'twoFactor',
  'twoFactorChallenge',
  'error',
];

/** What one request adds to a view. */
export interface Occasion extends Language {
  user: GenericUser | null;
  values?: Record<string, string>;
  errors?: Record<string, string[]>;
  notice?: string;
}

/** Turns a view into a document, through the app's own template and layout where it has them. */
@Injectable()
export class Renderer {
  readonly css: string;
  readonly #cssVersion: string;
  readonly #templates: Partial<Record<PageName, unknown>>;

  constructor(
    private readonly settings: Settings,
    private readonly urls: Urls,
    private readonly auth: AuthService,
  ) {
    this.css = stylesheet(settings.theme);
    this.#cssVersion = sha256(this.css).slice(0, 8);
    this.#templates = known('pages', settings.options.pages || undefined, PAGES);
  }

  async render(view: View, { lang, t, user, values = {}, errors = {}, notice }: Occasion): Promise<string> {
    const { settings, urls } = this;
    const unplaced = new Map(Object.entries(errors));
    const page: Page = {
      name: view.name,
      data: view.data,
      title: t(`${view.name}.title`),
      appName: settings.appName,
      logo: settings.theme.logo,
      homeUrl: urls.home,
      stylesheetUrl: `${urls.to('stylesheet')}?v=${this.#cssVersion}`,
      lang,
      t,
      user,
      values,
      errors,
      url: (path, last) => urls.to(path, last),
      has: (path) => urls.has(path),
      form: (action, content, method = 'POST') => form(action, content, method, this.auth.csrfToken()),
      field(options) {
        unplaced.delete(options.name);
        return field(page, options);
      },
    };
    const standard = view.template(page);
    const own = this.#templates[view.name] as Layout | undefined;
    const body = own ? await own(page, standard) : standard;
    // An error whose field is not on the page must still be seen.
    const alerts = [...new Set([...unplaced.values()].flat())];
    const content = html`<h1>${page.title}</h1>
      ${notice && html`<p class="notice" role="status">${notice}</p>`}
      ${alerts.map((alert) => html`<p class="alert" role="alert">${alert}</p>`)} ${body}`;
    return (await (settings.options.layout ?? standardLayout)(page, content)).toString();
  }
}
