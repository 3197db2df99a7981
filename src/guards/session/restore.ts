import type { GuardRequest } from '../auth-request.js';
import { chooseRememberCookie } from './choose-remember-cookie.js';
import type { Exchanges } from '../../moving-in/open-former-logins.js';
import { recall } from './recall.js';
import type { SessionParts } from './session-parts.js';

/** For a request whose session holds no live login: tries our remember cookie, Laravel's, then Passport's session. */
export async function restore<U extends object>(
  parts: SessionParts<U>,
  exchanges: Exchanges<U>,
  request: GuardRequest,
): Promise<U | null> {
  const remembered = await byRememberCookie(parts, exchanges, request);
  const user = remembered ?? (await exchanges.passport?.exchange(request));
  if (!user) return null;
  request.setUser(parts.guard, user);
  await parts.emit(request, 'login', { user, remember: remembered !== null });
  return user;
}

async function byRememberCookie<U extends object>(
  parts: SessionParts<U>,
  { laravel }: Exchanges<U>,
  request: GuardRequest,
): Promise<U | null> {
  const own = await chooseRememberCookie(parts, request);
  const sent = own ?? (await laravel?.asRememberCookie(request));
  const recalled = sent && (await recall(parts, request, sent));
  laravel?.clear(request);
  if (!recalled) {
    if (own) await request.session.noteEndedRemembered(own.login);
    parts.cookie.clear(request);
    return null;
  }
  Object.assign(request.stateOf(parts.guard), { viaRemember: true, admittedBy: recalled.login });
  return recalled.user;
}
