import { FormException, html, type ActionContext, type Html, type Page } from '../../accounts/contract.js';
import type { Id, ListQuery } from '../store.js';

const SIZE = { json: 100, page: 25 };

/** Where a part of a list leads. */
export interface ListLinks {
  /** Unless this is the first part. */
  firstUrl?: string;
  nextUrl?: string;
}

export const PAGED = { 'after?': 'id' } as const;

/** The part that `?after=` asks for, of the list at `url`. It goes on from an id, so the last part is as quick as the first. */
export async function partOf<T>(
  { request, wantsJson }: ActionContext,
  url: string,
  list: (query: ListQuery) => Promise<T[]>,
  idOf: (item: T) => Id,
): Promise<{ items: T[]; links: ListLinks }> {
  const { after, page } = request.query;
  // Our other lists take `page`. A script that counted it up here would never end.
  if (page !== undefined || (after !== undefined && typeof after !== 'string'))
    throw new FormException({ after: 'error.after' });
  const size = wantsJson ? SIZE.json : SIZE.page;
  const found = await list({ after, limit: size + 1 });
  const items = found.slice(0, size);
  const nextUrl = found.length > size ? `${url}?after=${encodeURIComponent(idOf(items.at(-1)!))}` : undefined;
  if (nextUrl) request.setHeader('Link', `<${nextUrl}>; rel="next"`);
  return { items, links: { firstUrl: after === undefined ? undefined : url, nextUrl } };
}

export function pager({ t }: Page, { firstUrl, nextUrl }: ListLinks, first = 'pager.first'): Html | false {
  return (
    Boolean(firstUrl ?? nextUrl) &&
    html`<nav class="pager" aria-label="${t('pager.label')}">
      ${firstUrl && html`<a href="${firstUrl}">${t(first)}</a>`}
      ${nextUrl && html`<a href="${nextUrl}" rel="next">${t('pager.next')}</a>`}
    </nav>`
  );
}
