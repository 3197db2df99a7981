import type { LastingRecords } from '../../records/lasting/lasting-records.js';
import { FOREVER } from '../../support/duration.js';
import { isRefusal } from '../../support/errors.js';
import { digest } from '../../support/secrets.js';
import type { GuardRequest } from '../../guards/auth-request.js';
import type { LaravelCookie, LaravelRecaller } from './laravel-cookie.js';
import type { RememberValue } from '../../guards/session/remember-cookie.js';
import { newRemembered } from '../../guards/login/rotating-secret.js';
import type { SessionParts } from '../../guards/session/session-parts.js';

/** For each app: the Laravel guards whose cookies one of its guards takes. */
const takenBy = new WeakMap<object, Set<string>>();

/**
 * Makes a Laravel cookie the first remember secret of one login of ours, once and for all.
 * From then on it is rotated, revoked and watched for theft like any other.
 */
export class LaravelExchange<U extends object> {
  /** Lasting, or an emptied store would let every cookie that was logged out or revoked in again. */
  private readonly spent: LastingRecords<{ login: string | null }>;

  constructor(
    private readonly parts: SessionParts<U>,
    private readonly cookie: LaravelCookie,
  ) {
    this.spent = parts.kit.userRecords.lasting('laravel', { provider: parts.users.name });
    takenBy.set(parts.kit, new Set(takenBy.get(parts.kit)).add(cookie.laravelGuard));
  }

  async asRememberCookie(request: GuardRequest): Promise<RememberValue | undefined> {
    const recaller = this.recallerOf(request);
    if (!recaller) {
      this.cookie.warnOfOthers(request, takenBy.get(this.parts.kit)!);
      return undefined;
    }
    const known = await this.spent.get(digest(recaller.mac));
    const login = known ? known.value.login : await this.exchange(request, recaller);
    return login ? { login, secret: secretOf(recaller), token: recaller.token } : undefined;
  }

  /** At a login or a logout: a cookie that was never exchanged must not undo it later. */
  async spend(request: GuardRequest): Promise<void> {
    const recaller = this.recallerOf(request);
    if (!recaller) return;
    const login = await this.assign(recaller, null);
    // Exchanged earlier, though this browser may never have received our cookie for it.
    if (login && !request.session.loginIds().includes(login)) await this.parts.logins.end(login);
  }

  clear(request: GuardRequest): void {
    if (!request.tenant?.tag) request.clearCookie(this.cookie.name);
  }

  /** Laravel's cookie names no tenant, so it belongs to the app's original one. */
  private recallerOf(request: GuardRequest) {
    return request.tenant?.tag ? undefined : this.cookie.open(request.cookie(this.cookie.name));
  }

  private async exchange(request: GuardRequest, recaller: LaravelRecaller): Promise<string | null> {
    const { guard, users, stamps, logins, lifetimes, kit } = this.parts;
    const id = /^[1-9]\d{0,14}$/.test(recaller.id) ? Number(recaller.id) : recaller.id;
    const user = await users.byIdAndToken(id, recaller.token);
    if (!user || !(await this.hasSamePassword(recaller, user))) return null;
    request.assertNotForged();
    try {
      const pending = {
        guard,
        provider: users.name,
        user,
        method: 'laravelCookie',
        remember: true,
        request,
      } as const;
      await kit.context.deciding(request, guard, () => kit.gates.pass(pending));
    } catch (error) {
      if (isRefusal(error)) return null;
      throw error;
    }
    const { remembered } = newRemembered(Date.now() + lifetimes.remember, secretOf(recaller));
    const own = await logins.create(request, {
      user: users.keyOf(user),
      stamps: [stamps.of(user)],
      remembered,
    });
    const login = await this.assign(recaller, own.id);
    if (login !== own.id) await logins.end(own.id);
    return login;
  }

  /** The first to come decides; everyone gets that answer. Laravel's cookie has no expiry that we could check. */
  private async assign({ mac }: LaravelRecaller, login: string | null): Promise<string | null> {
    const id = digest(mac);
    const first = await this.spent.create({
      id,
      owner: null,
      value: { login },
      expiresAt: Date.now() + FOREVER,
    });
    return first ? login : ((await this.spent.get(id))?.value.login ?? null);
  }

  private async hasSamePassword(recaller: LaravelRecaller, user: U): Promise<boolean> {
    const { users, stamps } = this.parts;
    return (
      this.cookie.hasMacOf(recaller, users.hashOf(user)) ||
      stamps.covers(stamps.allOfHash(recaller.password), user)
    );
  }
}

function secretOf({ mac }: LaravelRecaller): string {
  return `laravel:${mac}`;
}
