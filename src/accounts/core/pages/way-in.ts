import { html, type Html } from '../definition/html.js';
import type { Page } from '../definition/page.js';

const MAX_NAMED = 5;

export interface WayIn {
  title: string;
  /** What the user has of it: a sentence, or the name of each. */
  has: string | string[];
  /** The page on which the user changes it. */
  url?: string;
  /** Set if it goes on working after a change of password. */
  outlastsPassword?: boolean;
}

/** A row of the security overview, for the slot `waysIn`. */
export function wayIn({ t }: Page, { title, has, url, outlastsPassword }: WayIn): Html {
  const names = [has].flat();
  const more = names.length > MAX_NAMED && t('wayIn.more', { count: names.length - MAX_NAMED });
  const shown = names.length > 0 ? [...names.slice(0, MAX_NAMED), more] : [t('wayIn.none')];
  return html`<li>
    <div>
      <strong>${url ? html`<a href="${url}">${title}</a>` : title}</strong>
      <p>${shown.map((name) => name && html`<span>${name}</span>`)}</p>
    </div>
    ${outlastsPassword && names.length > 0 && html`<span class="badge warn">${t('wayIn.outlastsPassword')}</span>`}
  </li>`;
}
