import type { AuthStore } from '../../contracts/auth-store.js';
import { Touches } from '../../records/touches.js';
import { MINUTE } from '../../support/duration.js';
import { digest } from '../../support/secrets.js';
import { outsideTenants } from '../../support/tenant.js';
import { addressGroup } from '../../throttle/address.js';
import type { CurrentRequest } from '../request/current-request.js';
import type { ExpressSession, IntendedPage } from './express-session.js';

type Visit = CurrentRequest & { readonly session: ExpressSession };

const HOUR = 60 * MINUTE;
const NEW_SESSIONS_AN_HOUR = 10;
const COOKIE = 'intended';
/** A proxy may allow all of a response's headers only 4 kB. */
const MAX_COOKIE_LENGTH = 2000;

/**
 * Keeps the page that a guest was sent away from. It goes into the session. A client that keeps no cookies would
 * leave a session behind on each visit, so an address gets only a few; after that, and in an outage, a cookie holds it.
 */
export async function saveIntendedPage(request: Visit, store: AuthStore, page: IntendedPage): Promise<void> {
  const { session } = request;
  await session.load();
  const { id } = session.current();
  const keep = await Touches.ofStore(store).note('Keeping the page that a guest asked for', id, async () => {
    if (!session.isStored) {
      const key = `guests:${digest(addressGroup(request.ip))}`;
      const { count } = await outsideTenants(() => store.increment(key, HOUR));
      if (count > NEW_SESSIONS_AN_HOUR) return undefined;
    }
    return session.storeIntended(page);
  });
  keep?.();
  const value = `2.${page.guards.join(',')}.${page.path}`;
  if (keep || encodeURIComponent(value).length > MAX_COOKIE_LENGTH) request.clearOwnCookie(COOKIE);
  else request.setOwnCookie(COOKIE, value, Date.now() + HOUR);
}

/** Gives it once. A visitor can write the cookie, so the caller checks that it is a path on this site. */
export function takeIntendedPage(request: Visit, mayUse: (guard: string) => boolean): string | undefined {
  const inCookie = request.ownCookies(COOKIE).map(readCookie).findLast(Boolean);
  const page = inCookie ?? request.session.intended;
  if (!page || (page.guards.length > 0 && !page.guards.some(mayUse))) return undefined;
  request.session.dropIntended();
  if (inCookie) request.clearOwnCookie(COOKIE);
  return page.path;
}

/** `2.<guards>.<path>`, or `1.<path>` for any guard. */
function readCookie(value: string): IntendedPage | undefined {
  const [, guards, path] = /^(?:1|2\.([^/]*))\.(\/.*)$/.exec(value) ?? [];
  return path ? { path, guards: guards ? guards.split(',') : [] } : undefined;
}
