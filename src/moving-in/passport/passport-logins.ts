import type { GuardRequest } from '../../guards/auth-request.js';
import type { FormerLogins } from '../../guards/login/former-logins.js';
import { slotOf } from '../../guards/login/logins.js';
import type { PassportOptions } from '../../guards/session/session-options.js';
import type { SessionParts } from '../../guards/session/session-parts.js';
import { enter } from '../../guards/session/sign-in.js';
import { toUserKey } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import { forever } from '../../records/records.js';
import { LogOnce } from '../../support/log-once.js';
import { digest } from '../../support/secrets.js';
import { TakeOvers } from '../take-overs.js';

/** Takes over the sessions that Passport has logged in. */
export class PassportLogins<U extends object> implements FormerLogins<U> {
  readonly endWithPassword = false;
  readonly users: Users<U>;
  private readonly takeOvers: TakeOvers<U>;
  private readonly log = new LogOnce();

  constructor(
    private readonly parts: SessionParts<U>,
    private readonly options: PassportOptions,
  ) {
    this.users = parts.users;
    this.takeOvers = new TakeOvers(parts, 'passport');
    // A new user who is given a deleted one's id must not inherit their sessions.
    parts.kit.userRecords.onForgetOf(this.users, (user, of) => this.endAllOf(user, of));
  }

  async takeOver(request: GuardRequest): Promise<U | null> {
    const held = request.session.passport();
    if (!held || request.session.slot(this.parts.guard)) return null;
    return this.takeOvers.takeOver(request, {
      id: idOfSession(held.id),
      method: 'passportSession',
      findUser: async () => this.users.byId(await this.userIdOf(held.user)),
      hasEnded: async (user) => (await this.takeOvers.records.get(await this.idOfUser(user))) !== null,
      enter: (login) => this.enter(request, login),
    });
  }

  async spend(request: GuardRequest): Promise<void> {
    const held = request.session.passport();
    if (!held) return;
    request.session.dropPassport();
    await this.takeOvers.spend(request, idOfSession(held.id));
  }

  /** Passport's middleware may still run, and must not find its login either. */
  async afterLogout(request: GuardRequest): Promise<void> {
    if (request.canSetCookies && request.session.passport())
      await request.session.renew(this.parts.guard, null);
  }

  /** Passport's sessions cannot be listed, and do not say when they began. So one record voids all of this user's. */
  async endAllOf(user: object, of: Users): Promise<void> {
    const id = await this.idOfUser((await this.users.sameAs(user, of)) ?? user);
    await this.takeOvers.records.put(forever(id, { login: null }));
  }

  private async enter(request: GuardRequest, id: string): Promise<U | null> {
    const { logins, users } = this.parts;
    const login = await logins.get(id);
    if (!login || login.value.epoch > 0 || !logins.admits(login, slotOf(login))) return null;
    const user = await logins.confirmUser(login, await users.byKey(login.value.user));
    if (!user) return null;
    request.assertNotForged();
    request.assertCanKeepSession();
    request.session.dropPassport();
    await enter(this.parts, request, login, { keepNew: true });
    return user;
  }

  private async userIdOf(serialized: unknown): Promise<unknown> {
    if (this.options.userId) return this.options.userId(serialized as never);
    // `serializeUser` mostly gives the id, or an object with it.
    const id = typeof serialized === 'object' ? (serialized as { id?: unknown }).id : serialized;
    if (toUserKey(id) === null)
      this.log.warn(
        'id',
        `A session of Passport's holds no user id that we can see. Set passport: { userId } on the guard.`,
      );
    return id;
  }

  /** Not the user's own id or owner, which `forgetUser` would remove. */
  private async idOfUser(user: object): Promise<string> {
    return digest(`user:${await this.takeOvers.records.ownerOf(user)}`);
  }
}

const idOfSession = (id: string) => digest(`session:${id}`);
