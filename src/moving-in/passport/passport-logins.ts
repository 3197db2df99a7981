import type { LastingRecords } from '../../records/lasting/lasting-records.js';
import { toUserKey } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import { FOREVER } from '../../support/duration.js';
import { isRefusal, logger } from '../../support/errors.js';
import { digest } from '../../support/secrets.js';
import type { GuardRequest } from '../../guards/auth-request.js';
import { addForeignSessions } from '../../guards/login/former-logins.js';
import { slotOf, type Login } from '../../guards/login/logins.js';
import type { PassportOptions } from '../../guards/session/session-options.js';
import type { SessionParts } from '../../guards/session/session-parts.js';
import { enter } from '../../guards/session/sign-in.js';

/**
 * Makes a session that Passport logged in one login of ours, once and for all. The records are lasting ones:
 * Passport's sessions live in the app's own store, and would outlive the loss of ours.
 */
export class PassportExchange<U extends object> {
  /** By session: the login that it became, if any. By user: that none of their sessions counts any more. */
  private readonly records: LastingRecords<{ login: string | null }>;
  private warned = false;

  constructor(
    private readonly parts: SessionParts<U>,
    private readonly options: PassportOptions,
  ) {
    const { kit, users } = parts;
    this.records = kit.userRecords.lasting('passport', { provider: users.name });
    addForeignSessions(kit, { users, endAllOf: (user, of) => this.endAllOf(user, of) });
    // A new user who is given a deleted one's id must not inherit their sessions.
    kit.userRecords.onForget(async (user, provider) => {
      const theirs = [...kit.logins].find((one) => one.users.name === provider)?.users;
      if (theirs && users.sharesUsersWith(theirs)) await this.endAllOf(user, theirs);
    });
  }

  async exchange(request: GuardRequest): Promise<U | null> {
    const { guard, logins, users } = this.parts;
    const held = request.session.passport();
    if (!held || request.session.slot(guard)) return null;
    const known = await this.records.get(sessionKey(held.id));
    const id = known ? known.value.login : await this.open(request, held);
    const login = id ? await logins.get(id) : null;
    // Parallel tabs, and a retry after an outage, all come to the same login, for as long as it lives.
    if (!login || login.value.epoch > 0 || !logins.admits(login, slotOf(login))) return null;
    const user = await logins.confirmUser(login, await users.byKey(login.value.user));
    if (!user) return null;
    request.assertNotForged();
    request.assertCanKeepSession();
    request.session.dropPassport();
    await enter(this.parts, request, login, { keepNew: true });
    return user;
  }

  /** At a login or a logout: a session that was never exchanged must not undo it later. */
  async spend(request: GuardRequest): Promise<void> {
    const held = request.session.passport();
    if (!held) return;
    request.session.dropPassport();
    const login = await this.assign(held.id, null);
    if (login && !request.session.loginIds().includes(login)) await this.parts.logins.end(login);
  }

  private async open(request: GuardRequest, held: { id: string; user: unknown }): Promise<string | null> {
    const { users, stamps, logins } = this.parts;
    const user = await users.byId(await this.userIdOf(held.user));
    if (!user || (await this.hasEnded(user))) return null;
    request.assertNotForged();
    if (!(await this.passesGates(request, user))) return null;
    const own: Login = await logins.create(request, { user: users.keyOf(user), stamps: [stamps.of(user)] });
    try {
      // Asked again now that the login exists: whoever ends all logins meanwhile sees it, or is seen here.
      const login = await this.assign(held.id, (await this.hasEnded(user)) ? null : own.id);
      if (login !== own.id) await logins.end(own.id);
      return login;
    } catch (error) {
      // If the write landed after all, the next request needs this login.
      const assigned = await this.records.get(sessionKey(held.id));
      if (assigned?.value.login !== own.id) await logins.end(own.id);
      throw error;
    }
  }

  private async userIdOf(serialized: unknown): Promise<unknown> {
    if (this.options.userId) return this.options.userId(serialized as never);
    // `serializeUser` mostly gives the id, or an object with it.
    const id = typeof serialized === 'object' ? (serialized as { id?: unknown }).id : serialized;
    if (toUserKey(id) === null && !this.warned) {
      this.warned = true;
      logger.warn(
        `A session of Passport's holds no user id that we can see. Set passport: { userId } on the guard.`,
      );
    }
    return id;
  }

  private async passesGates(request: GuardRequest, user: U): Promise<boolean> {
    const { guard, users, kit } = this.parts;
    const pending = {
      guard,
      provider: users.name,
      user,
      method: 'passportSession',
      remember: false,
      request,
    } as const;
    try {
      await kit.context.deciding(request, guard, () => kit.gates.pass(pending));
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  /** The first to come decides, and everyone gets that answer. */
  private async assign(session: string, login: string | null): Promise<string | null> {
    const id = sessionKey(session);
    const first = await this.records.create({
      id,
      owner: null,
      value: { login },
      expiresAt: Date.now() + FOREVER,
    });
    return first ? login : ((await this.records.get(id))?.value.login ?? null);
  }

  /** Passport's sessions cannot be listed, and do not say when they began, so all of this user's are void. */
  private async endAllOf(user: object, of: Users): Promise<void> {
    const { users } = this.parts;
    const ours = of.name === users.name ? user : ((await users.byKey(of.keyOf(user))) ?? user);
    const id = await this.userKey(ours);
    await this.records.put({ id, owner: null, value: { login: null }, expiresAt: Date.now() + FOREVER });
  }

  private async hasEnded(user: U): Promise<boolean> {
    return (await this.records.get(await this.userKey(user))) !== null;
  }

  /** Not the user's own id or owner, which `forgetUser` would remove. */
  private async userKey(user: object): Promise<string> {
    return digest(`user:${await this.records.ownerOf(user)}`);
  }
}

function sessionKey(id: string): string {
  return digest(`session:${id}`);
}
