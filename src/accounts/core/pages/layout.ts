import { button } from './forms.js';
import { attributes, html, type Html } from '../definition/html.js';
import type { Page, Tab } from '../definition/page.js';

const GROUPS = ['top', 'loggingIn', 'access', 'end'] as const;
/** A shorter menu is clear without headings. */
const FEWEST_WITH_HEADINGS = 6;

export interface Menu {
  tabs: Tab[];
  current: Tab;
  /** Whose settings these are. */
  username: string;
}

export function standardLayout(page: Page, content: Html, menu: Menu | undefined): Html {
  const { t, user } = page;
  return html`<!doctype html>
    <html lang="${page.lang}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${page.title} · ${page.appName}</title>
        <link rel="stylesheet" href="${page.stylesheetUrl}" />
      </head>
      <body class="${menu ? 'wide settings' : 'narrow'}">
        <header>
          <a class="brand" href="${page.homeUrl}">${logo(page)}${page.appName}</a>
          ${menu && html`<span class="whose">${menu.username}</span>`}
        </header>
        ${menu && menuOf(page, menu)}
        <main>${content}</main>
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

/** The links follow the `details`, since a desktop must show them although it is closed. On a phone, CSS obeys it. */
function menuOf(page: Page, { tabs, current }: Menu): Html {
  const { t } = page;
  const link = (tab: Tab) =>
    html`<li>
      <a ${attributes({ href: page.url(tab.path), 'aria-current': tab === current && 'page' })}
        >${t(tab.label)}</a
      >
    </li>`;
  const groups = GROUPS.map((name) => {
    const own = tabs.filter(({ group }) => group === name);
    const hasHeading = tabs.length >= FEWEST_WITH_HEADINGS && name !== 'top' && name !== 'end';
    const id = hasHeading && `menu-${name}`;
    return (
      own.length > 0 &&
      html`${id && html`<p id="${id}">${t(`nav.${name}`)}</p>`}
        <ul ${attributes({ class: `menu-${name}`, 'aria-labelledby': id })}>
          ${own.map(link)}
        </ul>`
    );
  });
  return html`<nav class="menu" aria-label="${t('nav.label')}">
    <details>
      <summary><span>${t('nav.menu')}</span> ${t(current.label)}</summary>
    </details>
    <div>${groups}</div>
  </nav>`;
}

export const css = `
body.settings { max-width: 56rem; padding-top: 1rem; }
.settings header { display: flex; gap: 1rem; align-items: center; justify-content: space-between; margin-bottom: 0.75rem; }
.settings .brand { flex: none; max-width: 60%; }
.whose { overflow: hidden; font-size: 0.85rem; color: var(--muted); text-overflow: ellipsis; white-space: nowrap; }
.menu { display: block; margin: 0 0 0.75rem; padding: 0; border: 1px solid var(--line); background: var(--card); }
.menu details { margin: 0; padding: 0; border: 0; }
.menu summary { display: flex; gap: 0.5rem; align-items: center; padding: 0.7rem 1.25rem; border-radius: inherit; font-weight: 600; color: var(--text); }
.menu summary::-webkit-details-marker { display: none; }
.menu summary span { font-weight: 400; color: var(--muted); }
.menu summary span::after { content: ' /'; }
.menu summary::after { content: ''; width: 0.5rem; height: 0.5rem; margin: -0.25rem 0 0 auto; border: solid var(--muted); border-width: 0 2px 2px 0; rotate: 45deg; }
.menu [open] summary::after { margin-top: 0.25rem; rotate: 225deg; }
.menu > div { padding: 0 0.5rem 0.5rem; }
.menu ul { margin: 0; padding: 0; list-style: none; }
.menu p { margin: 1rem 0.75rem 0.2rem; font-size: 0.75rem; font-weight: 700; letter-spacing: 0.05em; text-transform: uppercase; }
.menu a { display: block; padding: 0.5rem 0.75rem; font-weight: 500; color: var(--text); text-align: start; }
.menu a:hover { background: color-mix(in srgb, var(--text) 6%, transparent); }
.menu a[aria-current] { font-weight: 600; background: color-mix(in srgb, var(--accent) 14%, transparent); box-shadow: none; }
.menu .menu-end { margin-top: 0.75rem; padding-top: 0.75rem; border-top: 1px solid var(--line); }
@media not all and (min-width: 46rem) {
  .menu details:not([open]) + div { display: none; }
}
@media (min-width: 46rem) {
  body.settings { display: grid; grid-template: auto auto 1fr / 12.5rem minmax(0, 1fr); column-gap: 1.75rem; align-items: start; padding-top: clamp(1.5rem, 6vh, 4rem); }
  .settings header { grid-column: 1 / -1; margin-bottom: 1.75rem; padding: 0 0.5rem 0 0.75rem; }
  .settings footer { grid-column: 2; }
  .menu { grid-row: 2 / span 2; border: 0; background: none; }
  .menu details { display: none; }
  .menu > div { padding: 0; }
  .settings .field { max-width: 26rem; }
  .settings .aside { text-align: start; }
  .settings main .button { width: fit-content; padding-inline: 1.25rem; }
  .settings main :is(.list, .impersonation) .button { padding-inline: 0.8rem; }
}
`;
