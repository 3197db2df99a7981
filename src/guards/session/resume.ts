import { touchInterval } from '../../support/duration.js';
import type { GuardRequest } from '../auth-request.js';
import type { Login, LoginData } from './logins.js';
import { awaitsReceipt, noteReceipt, type Remembered } from './remember-secret.js';
import type { SessionParts } from './session-parts.js';

export interface SignedIn<U> {
  user: U;
  login: Login;
}

/** The ordinary request: the session points at a login that is alive. Two reads, side by side. */
export async function resume<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
): Promise<SignedIn<U> | null> {
  const { guard, logins, users } = parts;
  if (request.session.load) await request.session.load();
  const slot = request.session.slot(guard);
  if (!slot) return null;
  const [login, found] = await Promise.all([logins.get(slot.login), users.byKey(slot.user)]);
  if (!login || !logins.admits(login, slot)) return null;
  const user = await logins.confirmUser(login, found);
  if (!user) return null;
  request.assertNotForged();

  const upkeep = (data: LoginData) => upkeepOf(parts, request, login.id, data, user);
  const kept = upkeep(login.value) ? await logins.update(login.id, upkeep) : login;
  return kept && { user, login: kept };
}

/** What is due to be written, which for most requests is nothing. */
function upkeepOf<U extends object>(
  { lifetimes, cookie, stamps }: SessionParts<U>,
  request: GuardRequest,
  id: string,
  data: LoginData,
  user: U,
): Partial<LoginData> | undefined {
  const now = Date.now();
  let remembered: Remembered | undefined;
  if (awaitsReceipt(data.remembered)) {
    const claim = cookie.read(request);
    if (claim?.login === id) remembered = noteReceipt(data.remembered, claim.secret);
  }
  const restamped = stamps.underCurrentSecret(data.stamps, user);
  if (!remembered && !restamped && now - data.lastSeenAt < touchInterval(lifetimes.idle)) return undefined;
  return { lastSeenAt: now, ...(remembered && { remembered }), ...(restamped && { stamps: restamped }) };
}
