import type { GuardRequest } from '../auth-request.js';
import type { FormerLogins } from '../login/former-logins.js';
import { announceLogin } from '../login/login-step.js';
import { chooseRememberCookie } from './choose-remember-cookie.js';
import { recall } from './recall.js';
import type { SessionParts } from './session-parts.js';

/** For a request whose session holds no live login: tries our remember cookie, then the logins of the app's former library. */
export async function restore<U extends object>(
  parts: SessionParts<U>,
  formerLogins: FormerLogins<U>[],
  request: GuardRequest,
): Promise<U | null> {
  let user = await byRememberCookie(parts, request);
  for (const former of formerLogins) {
    user ??= await former.takeOver(request);
    former.clearCookie?.(request);
  }
  return user;
}

async function byRememberCookie<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
): Promise<U | null> {
  const sent = await chooseRememberCookie(parts, request);
  if (!sent) return null;
  const user = await recall(parts, request, sent);
  if (user) await announceLogin(parts, request, user, true);
  else {
    await request.session.noteEndedRemembered(sent.login);
    parts.cookie.clear(request);
  }
  return user;
}
