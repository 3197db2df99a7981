import type { GuardRequest } from '../guards/auth-request.js';
import type { PendingLogin } from '../guards/login-gates.js';
import { announceLogin, logIn } from '../guards/login/login-step.js';
import type { LoginData } from '../guards/login/logins.js';
import type { SessionParts } from '../guards/session/session-parts.js';
import type { LastingRecords } from '../records/lasting/lasting-records.js';
import { forever } from '../records/records.js';

/** A login of the app's former library, as one request holds it. */
export interface FormerLogin<U> {
  /** The same for every request that holds it. */
  id: string;
  method: PendingLogin['method'];
  /** Set if it is a remember cookie. */
  remembered?: LoginData['remembered'];
  /** Its user, if it is still good. */
  findUser(): Promise<U | null>;
  /** Whether all of this user's former logins have been ended. */
  hasEnded?(user: U): Promise<boolean>;
  /** Moves the browser to the login that it has become. `null` if that has ended. */
  enter(login: string): Promise<U | null>;
}

/** Makes each former login one login of ours, once and for all. From then on it ends like any other. */
export class TakeOvers<U extends object> {
  /** By former login: the login that it became, if any. Lasting, or an emptied store would let every ended one in again. */
  readonly records: LastingRecords<{ login: string | null }>;

  constructor(
    private readonly parts: SessionParts<U>,
    kind: string,
  ) {
    this.records = parts.kit.userRecords.lasting(kind, { provider: parts.users.name });
  }

  async takeOver(request: GuardRequest, former: FormerLogin<U>): Promise<U | null> {
    const [{ parts }, remember] = [this, former.remembered !== undefined];
    const enter = async (login: string | null) => (login ? former.enter(login) : null);
    const known = await this.records.get(former.id);
    if (known) {
      // Parallel tabs, and a retry after an outage, all come to the same login.
      const user = await enter(known.value.login);
      if (user) await announceLogin(parts, request, user, remember);
      return user;
    }
    const user = await former.findUser();
    if (!user || (await former.hasEnded?.(user))) return null;
    request.assertNotForged();
    const login = { user, method: former.method, remember, isFound: true };
    const entered = await logIn(parts, request, login, async () =>
      enter(await this.open(request, former, user)),
    );
    return entered && user;
  }

  /** Keeps this former login from ever being taken over, and ends the login that it has become in another request. */
  async spend(request: GuardRequest, id: string): Promise<void> {
    const login = await this.assign(id, null);
    if (login && !request.session.loginIds().includes(login)) await this.parts.logins.end(login);
  }

  /** Gives the id of the login that it has become, which a parallel request may have made. */
  private async open(request: GuardRequest, former: FormerLogin<U>, user: U): Promise<string | null> {
    const { users, stamps, logins } = this.parts;
    const { remembered } = former;
    const own = await logins.create(request, {
      user: users.keyOf(user),
      stamps: [stamps.of(user)],
      remembered,
    });
    try {
      // Asked again now that the login exists: whoever ends all logins meanwhile sees it, or is seen here.
      const login = await this.assign(former.id, (await former.hasEnded?.(user)) ? null : own.id);
      if (login !== own.id) await logins.end(own.id);
      return login;
    } catch (error) {
      // If the write landed after all, the next request needs this login.
      if ((await this.records.get(former.id))?.value.login !== own.id) await logins.end(own.id);
      throw error;
    }
  }

  /** The first request decides, and all get its answer. The record stays for good, since we cannot tell when the former login expires. */
  private async assign(id: string, login: string | null): Promise<string | null> {
    if (await this.records.create(forever(id, { login }))) return login;
    return (await this.records.get(id))?.value.login ?? null;
  }
}
