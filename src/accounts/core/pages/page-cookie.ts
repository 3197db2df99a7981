import { randomBytes } from 'node:crypto';
import type { CurrentRequest } from '../../../index.js';

// "1.<browser>.<page>" lets nobody in. It tells a second click from another browser, and from a form opened anew.
const COOKIE = 'accounts_page';
const LIFETIME = 7 * 24 * 60 * 60_000;
/** Opening a mailed link gives a visitor no cookie, since it may be a scanner. Its form carries the id instead. */
export const PAGE_FIELD = '_page';

const newId = () => randomBytes(16).toString('base64url');

export interface PageVisit {
  /** Stays the same from page to page. */
  browser: string;
  /** New for each of our pages that the browser opens. */
  page: string;
}

export function lastPageVisit(request: CurrentRequest): PageVisit | undefined {
  const id = sentPageId(request);
  return fromCookie(request) ?? (id ? { browser: id, page: id } : undefined);
}

/** Changes with each page that the browser opens, whichever of its cookies is the one that we can still replace. */
export function pagesSeen(request: CurrentRequest): string | undefined {
  const all = request.ownCookies(COOKIE);
  return all.length > 1 ? all.join() : lastPageVisit(request)?.page;
}

export function sentPageId({ body }: CurrentRequest): string | undefined {
  const id = (body as Record<string, unknown> | null | undefined)?.[PAGE_FIELD];
  return typeof id === 'string' && /^[\w-]{22}$/.test(id) ? id : undefined;
}

/** Gives the value for `PAGE_FIELD`, if the page's forms need it. */
export function notePageVisit(request: CurrentRequest, isLink: boolean): string | undefined {
  const browser = fromCookie(request)?.browser;
  if (isLink && !browser) return newId();
  keepPageVisit(request, { browser: browser ?? newId(), page: newId() });
  return undefined;
}

export function keepPageVisit(request: CurrentRequest, { browser, page }: PageVisit): void {
  const value = `1.${browser}.${page}`;
  if (request.ownCookie(COOKIE) !== value) request.setOwnCookie(COOKIE, value, Date.now() + LIFETIME);
}

function fromCookie(request: CurrentRequest): PageVisit | undefined {
  const [, browser, page] = /^1\.([\w-]{22})\.([\w-]{22})$/.exec(request.ownCookie(COOKIE) ?? '') ?? [];
  return browser && page ? { browser, page } : undefined;
}
