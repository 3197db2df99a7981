import { isSameUser } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import { unauthenticated } from '../../support/errors.js';
import type { GuardRequest, GuardState } from '../auth-request.js';
import type { GuardKit } from '../guard-kit.js';
import type { Login } from '../login/logins.js';
import type { PasswordStamps } from './password-stamps.js';

/** By account: the stamp of the password that a request has confirmed. */
const confirmations = new WeakMap<GuardRequest, Map<string, string>>();

/**
 * Which password gives this request its right to act for a user. A reset ends that right, also for a request
 * that is under way, so whatever would outlast the reset asks here first.
 */
export class HeldPassword<U extends object> {
  constructor(
    private readonly users: Users<U>,
    private readonly stamps: PasswordStamps<U>,
    private readonly kit: GuardKit,
  ) {}

  /** The stamps of the user's logins that admitted this request, and of a password that it logged in with. */
  private stampsOf(user: U): string[] {
    const request = this.kit.context.find();
    if (!request) return [];
    const shown = request.passwordShown.get(this.users.accountOf(user));
    const admitted = this.loginStates(request, user).flatMap(
      ({ admittedBy }) => (admittedBy as Login).value.stamps,
    );
    return shown ? [shown, ...admitted] : admitted;
  }

  /** Throws a 401 if this request holds a password of the user's that has been replaced since. */
  async assertKept(user: U): Promise<void> {
    const held = this.stampsOf(user);
    if (held.length === 0) return;
    const stored = await this.users.byKey(this.users.keyOf(user));
    if (!stored || !(await this.stamps.covers(held, stored))) throw unauthenticated();
  }

  /** For a request that a token admitted, this is the only sign of which password it knows. */
  noteConfirmed(request: GuardRequest, user: U): void {
    if (!this.users.hashOf(user)) return;
    const known = confirmations.get(request) ?? new Map<string, string>();
    confirmations.set(request, known.set(this.users.accountOf(user), this.stamps.of(user)));
  }

  /** Stores `hash`. A request that holds a password replaces that one only, and gets a 401 if it is gone. */
  async replace(user: U, hash: string): Promise<void> {
    const { users, stamps } = this;
    const request = this.kit.context.find();
    const account = users.accountOf(user);
    const confirmed = request && confirmations.get(request)?.get(account);
    const held = [...this.stampsOf(user), ...(confirmed ? [confirmed] : [])];

    if (!(await this.write(user, hash, held)))
      throw new Error('The password was not stored: the user is gone, or is being changed.');
    if (!request) return;

    const stamp = stamps.ofHash(hash);
    if (request.passwordShown.has(account)) request.passwordShown.set(account, stamp);
    if (confirmed) confirmations.get(request)!.set(account, stamp);
    for (const state of this.loginStates(request, user)) {
      const login = state.admittedBy as Login;
      const both = [...new Set([...login.value.stamps, stamp])];
      state.admittedBy = { ...login, value: { ...login.value, stamps: both } };
    }
  }

  private async write(user: U, hash: string, held: string[]): Promise<boolean> {
    const { users } = this;
    const update = (expected?: string) => users.updatePassword(user, hash, expected);
    if (held.length === 0) return update();
    if (!(await this.stamps.covers(held, user))) throw unauthenticated();
    const expected = users.hashOf(user);
    if (await update(expected || undefined)) return true;

    // A write also misses when it was sent twice, or when a login has just upgraded the hash.
    const stored = await users.byKey(users.keyOf(user));
    if (!stored) return false;
    if (users.hashOf(stored) !== expected)
      return users.hashOf(stored) === hash || this.write(stored, hash, held);
    // The provider refused the write, yet shows the hash that we expected. Inside a transaction that hash may be an old
    // snapshot, so we give up. Outside one, the provider compares with another form of the hash, so we write unconditionally.
    return !users.isInTransaction && update();
  }

  private loginStates(request: GuardRequest, user: U): GuardState[] {
    const key = this.users.keyOf(user);
    return [...this.kit.logins]
      .filter((logins) => this.users.sharesUsersWith(logins.users))
      .map(({ guard }) => request.stateOf(guard))
      .filter(({ admittedBy }) => {
        // The login that `actingAs` makes up has no stamp.
        const login = (admittedBy as Login | undefined)?.value;
        return login && login.stamps.length > 0 && isSameUser(login.user, key);
      });
  }
}
