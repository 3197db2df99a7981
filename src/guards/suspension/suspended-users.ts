import type { Users } from '../../providers/users.js';
import { candidatesFor, likenesses } from '../../providers/whose-user.js';
import type { UserRecords } from '../../records/lasting/user-records.js';
import { AuthException } from '../../support/errors.js';
import { LogOnce } from '../../support/log-once.js';
import type { SuspensionCheck } from './suspension-check.js';
import { keepsOut, type SuspensionRecords } from './suspension-records.js';

/** Keeps suspended users out. */
export class SuspendedUsers implements SuspensionCheck {
  readonly #log = new LogOnce();

  constructor(
    private readonly records: SuspensionRecords,
    private readonly userRecords: UserRecords,
    /** The option `suspension.guards`. */
    private readonly providerByGuard: Record<string, string | false> = {},
  ) {}

  async admit(users: Users, key: string): Promise<number> {
    const stored = await this.records.read(users, key);
    if (keepsOut(stored)) throw suspended();
    return stored.since;
  }

  async admitFoundBy(guard: string, user: object): Promise<void> {
    const named = Object.hasOwn(this.providerByGuard, guard) ? this.providerByGuard[guard] : undefined;
    if (named === false) return;
    const providers = this.userRecords.providers.filter(({ name }) => name === (named ?? name));
    const candidates = candidatesFor(user, providers);
    if (candidates.length === 0)
      this.#log.warn(
        guard,
        `The guard "${guard}" gave a user without an id that a provider knows, so no suspension can stop them. ` +
          `Have it give the provider's user. If it admits no users, set suspension: { guards: { '${guard}': false } }.`,
      );
    const stored = await Promise.all(candidates.map(({ users, key }) => this.records.read(users, key)));
    if (!stored.some(keepsOut)) return;
    if (candidates.length === 1) throw suspended();
    // Of two users with one id, it must clearly be the one who is not suspended.
    const scores = await likenesses(user, candidates);
    const best = Math.max(...scores);
    if (best <= 0 || stored.some((one, index) => keepsOut(one) && scores[index] === best)) throw suspended();
  }
}

const suspended = () => new AuthException('account_suspended', 'This account is suspended.');
