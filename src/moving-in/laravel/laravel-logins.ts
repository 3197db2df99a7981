import type { GuardRequest } from '../../guards/auth-request.js';
import type { FormerLogins } from '../../guards/login/former-logins.js';
import { newRemembered } from '../../guards/login/rotating-secret.js';
import { recall } from '../../guards/session/recall.js';
import type { SessionGuardOptions } from '../../guards/session/session-options.js';
import type { SessionParts } from '../../guards/session/session-parts.js';
import type { Users } from '../../providers/users.js';
import { digest } from '../../support/secrets.js';
import { TakeOvers } from '../take-overs.js';
import { LaravelCookie, type LaravelRecaller } from './laravel-cookie.js';

/** Takes over Laravel's remember cookies. Each becomes the first remember secret of a login of ours. */
export class LaravelLogins<U extends object> implements FormerLogins<U> {
  /** The cookie holds the password hash, or a digest of it. */
  readonly endWithPassword = true;
  readonly users: Users<U>;
  private readonly cookie: LaravelCookie;
  private readonly takeOvers: TakeOvers<U>;

  constructor(
    private readonly parts: SessionParts<U>,
    { appKey, guard = parts.guard }: NonNullable<SessionGuardOptions['laravel']>,
  ) {
    this.users = parts.users;
    this.cookie = new LaravelCookie(appKey, guard, `guards.${parts.guard}.laravel.appKey`);
    this.takeOvers = new TakeOvers(parts, 'laravel');
  }

  async takeOver(request: GuardRequest): Promise<U | null> {
    const { parts } = this;
    // Our own remember cookie is the newer one, so its end is that of Laravel's too.
    if (parts.cookie.readAll(request).length > 0) return null;
    const recaller = this.recallerOf(request);
    if (!recaller) {
      const all = parts.kit.formerLogins.filter((one) => one instanceof LaravelLogins);
      this.cookie.warnOfOthers(request, new Set(all.map((one) => one.cookie.laravelGuard)));
      return null;
    }
    const secret = `laravel:${recaller.mac}`;
    return this.takeOvers.takeOver(request, {
      id: digest(recaller.mac),
      method: 'laravelCookie',
      remembered: newRemembered(Date.now() + parts.lifetimes.remember, secret).remembered,
      findUser: () => this.userOf(recaller),
      enter: (login) => recall(parts, request, { login, secret, token: recaller.token }),
    });
  }

  async spend(request: GuardRequest): Promise<void> {
    const recaller = this.recallerOf(request);
    if (recaller) await this.takeOvers.spend(request, digest(recaller.mac));
  }

  clearCookie(request: GuardRequest): void {
    if (!request.tenant?.tag) request.clearCookie(this.cookie.name);
  }

  /** As in Laravel, a new remember token ends all of a user's cookies. */
  async endAllOf(user: object, of: Users): Promise<void> {
    const ours = await this.users.sameAs(user, of);
    if (ours) await this.users.replaceRememberToken(ours);
  }

  /** Laravel's cookie names no tenant, so it belongs to the app's original one. */
  private recallerOf(request: GuardRequest): LaravelRecaller | undefined {
    return request.tenant?.tag ? undefined : this.cookie.open(request.cookie(this.cookie.name));
  }

  private async userOf(recaller: LaravelRecaller): Promise<U | null> {
    const { users, stamps } = this.parts;
    const id = /^[1-9]\d{0,14}$/.test(recaller.id) ? Number(recaller.id) : recaller.id;
    const user = await users.byIdAndToken(id, recaller.token);
    if (!user || this.cookie.hasMacOf(recaller, users.hashOf(user))) return user;
    return (await stamps.covers(stamps.allOfHash(recaller.password), user)) ? user : null;
  }
}
