import type { PageName, PathName, Texts } from '../registry.js';
import { button } from './forms.js';
import { attributes, html, type Html } from './html.js';
import type { Page } from './page.js';

/** A link in the row above the settings pages. */
export interface Tab {
  page: PageName;
  /** A page that some users see in its place. */
  otherPage?: PageName;
  path: PathName;
  label: keyof Texts;
}

export function standardLayout(page: Page, content: Html, tabs: Tab[]): Html {
  const { t, user } = page;
  const inSettings = tabs.some((tab) => shows(tab, page));
  return html`<!doctype html>
    <html lang="${page.lang}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${page.title} · ${page.appName}</title>
        <link rel="stylesheet" href="${page.stylesheetUrl}" />
      </head>
      <body class="${inSettings ? 'wide' : 'narrow'}">
        <header>
          <a class="brand" href="${page.homeUrl}">${logo(page)}${page.appName}</a>
        </header>
        <main>${inSettings && tabRow(page, tabs)} ${content}</main>
        ${
          user &&
          html`<footer>
            <a href="${page.homeUrl}">${t('nav.home')}</a>
            ${page.has('logout') && page.form(page.url('logout'), button(t('nav.logout'), 'quiet'))}
          </footer>`
        }
      </body>
    </html>`;
}

function shows(tab: Tab, { name }: Page): boolean {
  return name === tab.page || name === tab.otherPage;
}

function logo({ logo, appName }: Page): Html {
  if (logo) return html`<img src="${logo}" alt="" />`;
  return html`<span class="mark" aria-hidden="true">${Array.from(appName)[0]?.toUpperCase()}</span>`;
}

function tabRow(page: Page, tabs: Tab[]): Html {
  const links = tabs.map((tab) => {
    const { path, label } = tab;
    const link = attributes({ href: page.url(path), 'aria-current': shows(tab, page) && 'page' });
    return html`<a ${link}>${page.t(label)}</a>`;
  });
  return html`<nav aria-label="${page.t('nav.label')}">${links}</nav>`;
}
