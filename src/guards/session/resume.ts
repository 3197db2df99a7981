import { digest, safeEqual } from '../../support/secrets.js';
import type { EarlyReads, GuardRequest, SessionSlot } from '../auth-request.js';
import type { Login } from '../login/logins.js';
import type { SessionParts } from './session-parts.js';

export interface SignedIn<U> {
  user: U;
  login: Login;
}

/** Starts the reads of `resume` for a session that is expected to hold this slot. */
export function readEarly<U extends object>(
  { logins, users }: SessionParts<U>,
  slot: SessionSlot,
): EarlyReads | undefined {
  const user = users.readEarly(slot.user);
  if (!user) return undefined;
  const login = logins.get(slot.login);
  // If no guard awaits this read, its failure must not be an unhandled rejection.
  login.catch(() => undefined);
  return () => Promise.all([login, user()]);
}

/** The ordinary request: the session points at a login that is alive. Two reads, which may be under way already. */
export async function resume<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
): Promise<SignedIn<U> | null> {
  const { guard, logins, users } = parts;
  const loading = request.session.load();
  if (loading) await loading;
  const slot = request.session.slot(guard);
  if (!slot) return null;
  const state = request.stateOf(guard);
  const early = state.earlyReadsFor?.(slot) as (() => Promise<[Login | null, U | null]>) | undefined;
  // A second check in the same request reads anew.
  state.earlyReadsFor = undefined;
  const [login, found] = await (early?.() ?? Promise.all([logins.get(slot.login), users.byKey(slot.user)]));
  if (!login || !logins.admits(login, slot)) return null;
  const user = await logins.confirmUser(login, found);
  if (!user) return null;
  request.assertNotForged();

  const kept = await logins.keepUp(login, user, (current) =>
    parts.cookie
      .readAll(request)
      .some((sent) => sent.login === login.id && safeEqual(digest(sent.secret), current)),
  );
  return kept && { user, login: kept };
}
