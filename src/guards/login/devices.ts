import { assertPassword } from '../../hashing/password-limits.js';
import { isSameUser } from '../../providers/user-key.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { mapFew } from '../../support/map-few.js';
import type { GuardRequest } from '../auth-request.js';
import { HeldPassword } from '../password/held-password.js';
import { endFormerLogins } from './former-logins.js';
import type { LoginParts } from './login-parts.js';
import type { Login, Logins } from './logins.js';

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
  /** Set if it is somebody else, who is impersonating the user. */
  impersonated?: true;
}

/** What only the guard knows about the device that made a request. */
export interface ThisDevice<U> {
  reissue(request: GuardRequest, user: U, login: Login, stamps: string[]): Promise<Login | undefined>;
  loginIds(request: GuardRequest): string[];
}

/** A user's logins, taken together. */
export class Devices<U extends object> {
  constructor(
    private readonly parts: LoginParts<U>,
    private readonly device: ThisDevice<U>,
  ) {}

  /** The login that admitted this request, if it is this user's. */
  ownLogin(request: GuardRequest | undefined, user: U): Login | undefined {
    const login = request?.stateOf(this.parts.guard).admittedBy as Login | undefined;
    return login && isSameUser(login.value.user, this.parts.users.keyOf(user)) ? login : undefined;
  }

  async list(request: GuardRequest | undefined, user: U): Promise<LoginInfo[]> {
    const key = this.parts.users.keyOf(user);
    const listed = this.listed();
    const current = listed.map(({ guard }) => (request?.stateOf(guard).admittedBy as Login | undefined)?.id);
    return (await mapFew(listed, (one) => one.aliveOf(key)))
      .flat()
      .sort((a, b) => b.value.lastSeenAt - a.value.lastSeenAt)
      .map(({ id, value: { ip, userAgent, createdAt, lastSeenAt, restsOn } }) => ({
        id,
        ip,
        userAgent,
        createdAt: new Date(createdAt),
        lastSeenAt: new Date(lastSeenAt),
        current: current.includes(id),
        ...(restsOn !== undefined && { impersonated: true as const }),
      }));
  }

  /** Gives the login that it has ended, if the user had it. */
  async revoke(user: U, id: string): Promise<Login | undefined> {
    const { logins, users } = this.parts;
    const found = await Promise.all(this.listed().map((one) => one.get(id)));
    const key = users.keyOf(user);
    const login = found.find((one) => one && isSameUser(one.value.user, key));
    if (!login) return undefined;
    await logins.end(id);
    // The device may be moving to a new login at this very moment.
    for (const next of await logins.successorsOf(key, id)) await logins.end(next.id);
    return login;
  }

  async endEverywhere(user: U): Promise<void> {
    await endFormerLogins(this.parts.kit.formerLogins, this.parts.users, user);
    await this.endAllBut(user, []);
  }

  async endOthers(request: GuardRequest, user: U): Promise<void> {
    await endFormerLogins(this.parts.kit.formerLogins, this.parts.users, user);
    const own = this.ownLogin(request, user);
    if (own) await this.device.reissue(request, user, own, own.value.stamps);
    await this.endAllBut(user, this.device.loginIds(request));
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
      own =
        (await this.device.reissue(request, user, own, [...own.value.stamps, stamp])) ??
        (await logins.update(own.id, (current) => ({ stamps: [...current.stamps, stamp] })));
    }
    await new HeldPassword(users, stamps, kit).replace(user, hash);
    users.extras?.dropHash?.(given);
    // The app may yet roll back, which must log nobody out. Once it commits, the new hash ends the other logins.
    if (users.isInTransaction) return;
    await this.endAllBut(user, own ? [own.id] : []);
    if (own) await logins.update(own.id, () => ({ stamps: [stamp] }));
    // If this fails, a user who was throttled only has to wait for that to end.
    await bookkeeping('Lifting the throttle', () => kit.throttle?.startAfresh(users.accountOf(user)));
  }

  private async endAllBut(user: U, kept: string[]): Promise<void> {
    const { logins, users } = this.parts;
    const key = users.keyOf(user);
    const byProvider = [...new Map(this.ofSameUsers().map((one) => [one.users.name, one])).values()];
    const ended = new Set(kept);
    // A login that is being reissued could slip out between the list and its end, so look again.
    for (let isFirstLook = true; ; isFirstLook = false) {
      const all = await Promise.all(byProvider.map((one) => one.allOf(key)));
      const others = all.flat().filter(({ id }) => !ended.has(id));
      for (const { id } of others) ended.add(id);
      const removed = await logins.endAll(others);
      const mayHaveMoved =
        isFirstLook || removed < others.length || others.some(({ value }) => value.replaces);
      if (others.length === 0 || !mayHaveMoved) return;
    }
  }

  /** The login records of every guard with these users. */
  private ofSameUsers(): Logins<object>[] {
    const { kit, users } = this.parts;
    return [...kit.logins].filter((one) => users.sharesUsersWith(one.users));
  }

  /** Those in the device list. Two session guards are two areas of a site, and each lists its own browsers. */
  private listed(): Logins<object>[] {
    const own = this.parts.logins;
    return this.ofSameUsers().filter(
      (one) => one.guard === own.guard || [one, own].some(({ rules }) => rules.holds !== 'cookies'),
    );
  }
}
