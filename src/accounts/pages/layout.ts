import { button } from './forms.js';
import { attributes, html, type Html } from './html.js';
import type { Page } from './page.js';

const TABS = [
  ['changePassword', 'password'],
  ['twoFactor', 'twoFactor'],
  ['devices', 'devices'],
] as const;

export function standardLayout(page: Page, content: Html): Html {
  const { t, user } = page;
  const inSettings = TABS.some(([name]) => name === page.name);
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
        <main>${inSettings && tabs(page)} ${content}</main>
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

function logo({ logo, appName }: Page): Html {
  if (logo) return html`<img src="${logo}" alt="" />`;
  return html`<span class="mark" aria-hidden="true">${Array.from(appName)[0]?.toUpperCase()}</span>`;
}

function tabs(page: Page): Html {
  const links = TABS.filter(([, path]) => page.has(path)).map(([name, path]) => {
    const link = attributes({ href: page.url(path), 'aria-current': name === page.name && 'page' });
    return html`<a ${link}>${page.t(`nav.${path}`)}</a>`;
  });
  return html`<nav aria-label="${page.t('nav.label')}">${links}</nav>`;
}
