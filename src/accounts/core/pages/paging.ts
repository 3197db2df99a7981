import type { ActionContext } from '../definition/action.js';
import { FormException } from '../definition/errors.js';
import { html, type Html } from '../definition/html.js';
import type { ListPart, Page } from '../definition/page.js';

const PAGE_SIZE = 20;

export const css = `
.pager { align-items: center; margin: 1rem 0 0; font-size: 0.85rem; }
.pager > * { flex: 1 1 0; }
.pager > :nth-child(2) { flex: none; color: var(--muted); }
.pager a { display: block; white-space: nowrap; }
`;

/** The part that `?page=` asks for, of the list at `url`. A script that does not ask gets all of it. */
export function partOf({ request, wantsJson }: ActionContext, url: string, total: number): ListPart {
  const { page: asked = wantsJson ? undefined : '1' } = request.query;
  if (asked === undefined) return { start: 0, end: total, number: 1, count: 1 };
  if (typeof asked !== 'string' || !/^[1-9]\d{0,8}$/.test(asked))
    throw new FormException({ page: 'error.page' });
  const count = Math.max(1, Math.ceil(total / PAGE_SIZE));
  // The list may have shrunk since a link was drawn. A script reads on until a part is empty.
  const number = wantsJson ? Number(asked) : Math.min(Number(asked), count);
  const urlOf = (other: number) => (other >= 1 && other <= count ? `${url}?page=${other}` : undefined);
  const [start, end] = [(number - 1) * PAGE_SIZE, number * PAGE_SIZE];
  return { start, end, number, count, previousUrl: urlOf(number - 1), nextUrl: urlOf(number + 1) };
}

/** That part of `items` as a list, and the links to its neighbours. */
export function paged<T>(
  { t }: Page,
  part: ListPart | undefined,
  items: T[],
  row: (item: T) => Html,
  className = 'list',
): Html {
  const list = html`<ul class="${className}">
    ${items.slice(part?.start, part?.end).map(row)}
  </ul>`;
  if (!part || part.count === 1) return list;
  const { number, count, previousUrl, nextUrl } = part;
  return html`${list}
    <nav class="pager" aria-label="${t('pager.label')}">
      <span>${previousUrl && html`<a href="${previousUrl}" rel="prev">${t('pager.previous')}</a>`}</span>
      <span>${t('pager.position', { number, count })}</span>
      <span>${nextUrl && html`<a href="${nextUrl}" rel="next">${t('pager.next')}</a>`}</span>
    </nav>`;
}
