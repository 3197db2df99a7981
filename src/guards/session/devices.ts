import { assertPassword } from '../../hashing/password-limits.js';
import { isSameUser } from '../../providers/user-key.js';
import type { GuardRequest } from '../auth-request.js';
import type { Login } from './logins.js';
import type { SessionParts } from './session-parts.js';
import { reissue } from './sign-in.js';

/** One user signed in on one device. */
export interface LoginInfo {
  id: string;
  ip: string | null;
  userAgent: string | null;
  createdAt: Date;
  /** Written about once a minute. */
  lastSeenAt: Date;
  /** Whether it is the login of this request. */
  current: boolean;
}

/** A user's logins, taken together. */
export class Devices<U extends object> {
  constructor(private readonly parts: SessionParts<U>) {}

  /** The login that admitted this request, if it is this user's. */
  ownLogin(request: GuardRequest | undefined, user: U): Login | undefined {
    const login = request?.stateOf(this.parts.guard).proof as Login | undefined;
    return login && isSameUser(login.value.user, this.parts.users.keyOf(user)) ? login : undefined;
  }

  async list(request: GuardRequest | undefined, given: U): Promise<LoginInfo[]> {
    const { logins, users, stamps } = this.parts;
    const [all, user] = await Promise.all([logins.allOf(given), users.byKey(users.keyOf(given))]);
    if (!user) return [];
    const alive = await Promise.all(
      all.map(async (one) => logins.isOwn(one) && (await stamps.covers(one.value.stamps, user))),
    );
    const current = this.ownLogin(request, user)?.id;
    return all
      .filter((_, index) => alive[index])
      .sort((a, b) => b.value.lastSeenAt - a.value.lastSeenAt)
      .map(({ id, value: { ip, userAgent, createdAt, lastSeenAt } }) => ({
        id,
        ip,
        userAgent,
        createdAt: new Date(createdAt),
        lastSeenAt: new Date(lastSeenAt),
        current: id === current,
      }));
  }

  async revoke(user: U, id: string): Promise<boolean> {
    const { logins, users } = this.parts;
    const login = await logins.get(id);
    return login !== null && isSameUser(login.value.user, users.keyOf(user)) && logins.end(id);
  }

  async endEverywhere(user: U): Promise<void> {
    await this.voidLaravelCookies(user);
    await this.endAllBut(user, []);
  }

  async endOthers(request: GuardRequest, user: U): Promise<void> {
    await this.voidLaravelCookies(user);
    const own = this.ownLogin(request, user);
    if (own && request.canSetCookies) await reissue(this.parts, request, user, own, own.value.stamps);
    await this.endAllBut(user, request.session.loginIds());
  }

  async changePassword(request: GuardRequest | undefined, given: U, password: string): Promise<void> {
    const { users, stamps, logins, kit } = this.parts;
    if (!users.provider.updatePassword)
      throw new Error(`To change a password, the provider "${users.name}" needs updatePassword().`);
    assertPassword(password);
    const user = await users.reload(given);
    const hash = await kit.hasher.hash(password);
    const stamp = stamps.ofHash(hash);

    // This device takes both passwords for a moment, so that a failure at any step leaves it logged in.
    let own: Login | null | undefined = this.ownLogin(request, user);
    if (own && request) {
      const both = [...own.value.stamps, stamp];
      own = await (request.canSetCookies
        ? reissue(this.parts, request, user, own, both)
        : logins.update(own.id, () => ({ stamps: both })));
    }
    if ((await users.provider.updatePassword(user, hash)) === false)
      throw new Error('The password was not stored: the user is gone.');
    const account = users.accountOf(user);
    if (request?.passwordShown.has(account)) request.passwordShown.set(account, stamp);
    await this.endAllBut(user, own ? [own.id] : []);
    if (own) await logins.update(own.id, () => ({ stamps: [stamp] }));
  }

  private async endAllBut(user: U, kept: string[]): Promise<void> {
    const { logins } = this.parts;
    const ended = new Set(kept);
    // A login that is being reissued could slip out between the list and its end, so look again.
    for (;;) {
      const others = (await logins.allOf(user)).filter(({ id }) => !ended.has(id));
      for (const { id } of others) ended.add(id);
      if ((await Promise.all(others.map(({ id }) => logins.end(id)))).every(Boolean)) return;
    }
  }

  /** One that has not been exchanged has no record to end. Only a new token stops it, as in Laravel. */
  private async voidLaravelCookies(user: U): Promise<void> {
    const { kit, users } = this.parts;
    if (kit.laravelProviders.has(users.name)) await users.replaceRememberToken(user);
  }
}
