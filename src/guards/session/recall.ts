import type { GuardRequest } from '../auth-request.js';
import type { RememberValue } from './remember-cookie.js';
import { useSecret, type Verdict } from '../login/rotating-secret.js';
import type { SessionParts } from './session-parts.js';
import { enter } from './sign-in.js';

/** Starts a new session for a remembered device. `null` if its cookie is of no use any more. */
export async function recall<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
  sent: RememberValue,
): Promise<U | null> {
  const { guard, logins, users, stamps, cookie, emit } = parts;
  const found = await logins.get(sent.login);
  if (!found?.value.remembered || found.value.remembered.until <= Date.now()) return null;
  const byToken = await users.byRememberToken(found.value.user, sent.token);
  // A replaced token voids the cookie only; a user who is gone ends the login too.
  const user = await logins.confirmUser(found, byToken ?? (await users.byKey(found.value.user)));
  if (!user || !byToken) return null;
  request.assertNotForged();
  request.assertCanKeepSession();

  let verdict!: Verdict;
  const login = await logins.update(sent.login, (data) => {
    const now = Date.now();
    verdict = useSecret(data.remembered!, sent.secret, request.arrivedAt, parts.lifetimes.grace);
    if (verdict.kind !== 'accepted') return undefined;
    return {
      remembered: verdict.remembered,
      startedAt: now,
      lastSeenAt: now,
      // The new activity must not wake sessions that had timed out.
      epoch: data.epoch + Number(logins.isIdle(data)),
      stamps: stamps.underCurrentSecret(data.stamps, user) ?? data.stamps,
    };
  });
  if (!login) return null;

  if (verdict.kind === 'stolen') {
    const ended = await logins.end(login.id);
    request.setUser(guard, null);
    if (ended) await emit(request, 'rememberTheft', { user });
    return null;
  }
  if (verdict.kind === 'accepted') {
    // The old session has no live login on this guard, but may have on another.
    await enter(parts, request, login, { keepOld: true });
    cookie.write(request, { ...sent, secret: verdict.secret }, verdict.remembered.until);
  }
  Object.assign(request.stateOf(guard), { viaRemember: true, admittedBy: login });
  return user;
}
