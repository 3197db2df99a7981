import { isSameUser } from '../../providers/user-key.js';
import { unauthenticated } from '../../support/errors.js';
import type { GuardRequest, Renewal } from '../auth-request.js';
import { slotOf, type Login, type LoginData } from './logins.js';
import { holdsSecret, newRemembered } from './remember-secret.js';
import type { SessionParts } from './session-parts.js';

/** The step that every way in finishes with: a new session id, saved before we answer. */
export async function enter<U extends object>(
  { guard }: SessionParts<U>,
  request: GuardRequest,
  login: Login,
  how: Renewal,
): Promise<void> {
  await request.session.renew(guard, slotOf(login), how);
  request.stateOf(guard).proof = login;
}

/** Logs in a user who has passed all checks, in place of whoever this browser was on this guard. */
export async function signIn<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
  user: U,
  remember: boolean,
): Promise<void> {
  const { users, stamps, cookie, lifetimes } = parts;
  const held = [request.session.slot(parts.guard)?.login, cookie.read(request)?.login];
  const kept = remember ? null : await keepRemembered(parts, request, user);
  const replaced = held.filter((id) => id !== kept?.id);
  const commit = () => endAll(parts, replaced);
  if (kept) return enter(parts, request, kept, { commit });

  const data = { user: users.keyOf(user), stamps: [stamps.of(user)] };
  await open(parts, request, user, data, remember ? Date.now() + lifetimes.remember : undefined, commit);
}

/** Moves this device to a new record and new cookies, so that copies of the old ones die. */
export async function reissue<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
  user: U,
  old: Login,
  stamps: string[],
): Promise<Login> {
  const { remembered, createdAt } = old.value;
  const until = remembered && remembered.until > Date.now() ? remembered.until : undefined;
  const startedAt = request.session.slot(parts.guard)?.startedAt ?? old.value.startedAt;
  return open(
    parts,
    request,
    user,
    { user: old.value.user, stamps, createdAt, startedAt },
    until,
    async () => {
      // Somebody revoked it meanwhile, and that must stand.
      if (!(await parts.logins.end(old.id))) throw unauthenticated();
    },
  );
}

export async function signOut<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
): Promise<void> {
  const { guard, cookie } = parts;
  const slot = request.session.slot(guard);
  const held = [slot?.login, cookie.read(request)?.login];
  if (slot && request.canSetCookies)
    await request.session.renew(guard, null, { commit: () => endAll(parts, held) });
  else await endAll(parts, held);
  cookie.clear(request);
  request.stateOf(guard).proof = undefined;
  request.setUser(guard, null);
}

async function open<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
  user: U,
  data: Pick<LoginData, 'user' | 'stamps'> & Partial<LoginData>,
  rememberUntil: number | undefined,
  commit: () => Promise<void>,
): Promise<Login> {
  const { logins, users, cookie } = parts;
  const device = rememberUntil === undefined ? undefined : newRemembered(rememberUntil);
  const token = device ? await users.ensureRememberToken(user) : null;
  const login = await logins.create(request, { ...data, remembered: device?.remembered });
  try {
    await enter(parts, request, login, { commit });
  } catch (error) {
    // Nobody holds it, but it would show in the device list.
    await logins.end(login.id).catch(() => undefined);
    throw error;
  }
  if (device)
    cookie.write(request, { login: login.id, secret: device.secret, token }, device.remembered.until);
  else cookie.clear(request);
  return login;
}

/** As in Laravel, a remembered user who logs in again without the box stays remembered. */
async function keepRemembered<U extends object>(
  parts: SessionParts<U>,
  request: GuardRequest,
  user: U,
): Promise<Login | null> {
  const { logins, users, stamps, cookie } = parts;
  const claim = cookie.read(request);
  const data = claim && (await logins.get(claim.login))?.value;
  if (
    !claim ||
    !data?.remembered ||
    !holdsSecret(data.remembered, claim.secret, request.arrivedAt, parts.lifetimes.grace)
  )
    return null;
  if (!isSameUser(data.user, users.keyOf(user)) || !(await stamps.covers(data.stamps, user))) return null;
  const now = Date.now();
  return logins.update(claim.login, ({ epoch }) => ({ epoch: epoch + 1, startedAt: now, lastSeenAt: now }));
}

async function endAll<U extends object>(
  { logins }: SessionParts<U>,
  ids: (string | undefined)[],
): Promise<void> {
  for (const id of new Set(ids)) if (id) await logins.end(id);
}
